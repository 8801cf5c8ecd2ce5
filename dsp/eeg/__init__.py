"""From EEG to the IDOS index, its quality and the live state."""
