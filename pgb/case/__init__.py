"""From what people write to a checked case."""
