"""Comparing groups of nights: `idos compare`."""
