"""Exact solvers for queues that are Markov chains."""
