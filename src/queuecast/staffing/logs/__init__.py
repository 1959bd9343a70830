"""Servers for the customers of a log."""
