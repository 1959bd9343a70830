"""Descriptions of queueing systems, apart from any run of them."""
