"""The answers for a model file, in words and tables."""
