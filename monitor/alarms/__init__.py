"""What raises an alarm, and how an alarm goes on from there. There is no I/O here."""
