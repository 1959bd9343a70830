"""The steady-state system types: M/G/1, GI/GI/c and two unequal servers."""
