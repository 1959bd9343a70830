"""Design questions: how many servers, how fast, and at what cost."""
