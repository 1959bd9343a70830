"""From an event log to a report: reading it, describing it, fitting a model and asking what if."""
