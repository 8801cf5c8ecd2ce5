"""One bed. `core` decides everything without I/O, and `local` connects it to the world."""
