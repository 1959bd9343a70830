"""Schedules and interval reports, from tables and from YAML."""
