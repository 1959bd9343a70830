"""The system type GI/GI/c/K+GI: up to 1,000 servers, with patience and limited room or without."""
