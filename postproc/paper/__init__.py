"""The paper's printed tables, and ours by the same rules."""
