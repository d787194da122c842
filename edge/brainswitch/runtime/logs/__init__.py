"""Events on standard output and in the log, and what is left out of them for privacy."""
