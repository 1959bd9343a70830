"""From a history of interval volumes to the mean week, and to how much days vary."""
