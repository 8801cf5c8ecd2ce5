"""Checking the monitor against people's scorings: `idos validate`."""
