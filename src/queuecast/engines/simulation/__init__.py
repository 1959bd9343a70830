"""Compiled simulators."""
