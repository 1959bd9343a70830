"""From a `Report` to sentences, tables and a page."""
