"""A file for each kind of amplifier."""
