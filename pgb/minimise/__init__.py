"""Minimisers that see only vectors, an energy along lines, a gradient and a proximal step."""
