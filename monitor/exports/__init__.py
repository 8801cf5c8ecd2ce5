"""Recordings and readings in the formats of other programs."""
