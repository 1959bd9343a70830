"""Laws of inter-arrival, service and patience times."""
