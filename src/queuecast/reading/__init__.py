"""From users' files to tables, logs and models: one reader for each format."""
