"""Chooses an engine for a system and says which."""
