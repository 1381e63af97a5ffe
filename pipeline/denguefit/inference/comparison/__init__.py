"""Several models fitted to the same counts, and ranked."""
