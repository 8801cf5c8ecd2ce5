"""A file for each kind of amplifier. `NAME.py` with an `open_device` is the source `NAME:`."""
