"""The rows of a recording's file: how they are stored, checked and found."""
