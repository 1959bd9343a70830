"""The simulator of one line whose arrivals and servers change over time."""
