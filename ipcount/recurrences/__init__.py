"""Linear recurrences in a model's order n: proven from a repeated block, or fitted to counts."""
