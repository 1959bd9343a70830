"""The neural models of large, impatient and limited stations."""
