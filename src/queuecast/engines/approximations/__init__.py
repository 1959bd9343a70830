"""Classical closed-form approximations, kept as baselines."""
