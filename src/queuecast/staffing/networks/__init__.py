"""The cheapest servers for the pools of any model."""
