"""Generative models of service times, learned from a log (Ojeda et al., 2021)."""
