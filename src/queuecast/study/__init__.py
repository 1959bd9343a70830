"""What the workflow runs."""
