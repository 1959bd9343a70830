"""Kept because the scripts in working folders of earlier releases import `queuecast.neural.models`."""
