"""The commands of `python -m pgb`."""
