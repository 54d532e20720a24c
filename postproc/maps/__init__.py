"""γ as a function of orientation: which results belong on one plot, and the fits to them."""
