"""An operation from the mappings of a model file, whose every key and name is checked."""
