"""How far γ is from its limit."""
