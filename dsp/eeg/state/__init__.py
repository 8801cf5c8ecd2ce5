"""The live state: wake, sleep, deep or unknown. Start at decision.py."""
