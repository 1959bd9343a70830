"""Estimators: the arrival rate from waits, and a phase-type law from a sample."""
