"""From a file to a `Log`: its format, its columns, its times, and what became of each row."""
