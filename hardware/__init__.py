"""Where samples come from. Internal: programs name a source by its text, as in `edf:PATH`."""
