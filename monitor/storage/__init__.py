"""Recordings on disk: their format, writing, reading and backing up."""
