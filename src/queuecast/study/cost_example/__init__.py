"""The design example of the multi-server paper, section 8."""
