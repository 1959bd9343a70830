"""A line that no plain queue explains: the odds that a waiting customer is picked up."""
