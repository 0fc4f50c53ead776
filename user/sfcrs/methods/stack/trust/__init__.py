"""How much of a stack is signal."""
