"""A whole ward on loopback: amplifiers, the real programs, and viewers."""
