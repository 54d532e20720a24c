"""The communicator, the two layouts of a field, and what the machine offers."""
