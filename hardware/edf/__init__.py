"""Reading and writing EDF, EDF+ and BDF."""
