"""What keeps a ward of beds running in one process."""
