"""From ECG to heartbeats and their variability."""
