"""The ways to solve a model: exactly, by formulas, by a neural model or by simulation."""
