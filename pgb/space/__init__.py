"""The discrete space: polynomials in x times Fourier modes in the plane."""
