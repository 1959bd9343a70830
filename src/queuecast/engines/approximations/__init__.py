"""Closed-form approximations."""
