"""From a history of interval volumes to a forecast by date, and to how far days stray from it."""
