"""Random laws for training and test sets."""
