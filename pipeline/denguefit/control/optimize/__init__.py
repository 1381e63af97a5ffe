"""Find the best schedule of efforts for a set of controls."""
