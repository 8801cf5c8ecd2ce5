"""What all sources share: their records, their text, and reconnecting or replaying."""
