"""From a case to a converged, stable boundary with an error bar."""
