"""Queueing networks and priorities: the simulator beside theory and QNA, and models learned from logs."""
