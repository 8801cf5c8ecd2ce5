"""Telling staff who are away from the screens, and knowing whether any screen can sound."""
