"""From a plan to a converged, stable boundary with an error bar. recipe.py joins the stages."""
