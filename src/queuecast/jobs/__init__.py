"""The two whole jobs, from a file to a report: `analyze` a log, and `plan_staff` from an interval report."""
