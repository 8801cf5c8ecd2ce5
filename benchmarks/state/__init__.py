"""The live state: its data, the fit of the default model, and its figures."""
