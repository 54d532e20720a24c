"""Serial analysis of pgb's result files."""
