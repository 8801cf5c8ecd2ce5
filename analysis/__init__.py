"""Whole recordings. Only the names exported here are public; see docs/python.md."""

from .recording import analyze_file

__all__ = ["analyze_file"]
