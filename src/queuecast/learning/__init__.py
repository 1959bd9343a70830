"""From data to a model: arrival patterns, laws, servers, and the tests of a fit."""
