"""From a `Log` to a `Report`: what happened, a model tested against it, what-ifs and staffing."""
