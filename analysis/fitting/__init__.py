"""Fitting a model of the live state to scored nights."""
