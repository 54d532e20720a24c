"""The result file, and writing it safely."""
