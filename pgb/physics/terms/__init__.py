"""The terms of an energy. Each owns its value, its force and its second derivative; term.py says how."""
