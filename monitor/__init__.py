"""A running bed: source, processor, store and bus. Internal."""
