"""From an interval report to staff and shifts, in a planner's terms."""
