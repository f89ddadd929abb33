"""Models, model files, and the statement read out of a CP-SAT model."""
