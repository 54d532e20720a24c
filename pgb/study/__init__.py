"""Many cases into one folder, for the command line and Python alike."""
