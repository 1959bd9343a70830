"""From a log to its analysis: `inquire` describes it, and `line` or `process` adds what a model says."""
