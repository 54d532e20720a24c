"""From a model and a seed to a solved phase, and from a case to its two grains."""
