"""`idos days`: a trial's stays as one row for each patient, date and period."""
