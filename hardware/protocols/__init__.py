"""Parsers of what amplifiers send: bytes in, events out, and no I/O."""
