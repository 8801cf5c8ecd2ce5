"""The checks of `idos doctor`."""
