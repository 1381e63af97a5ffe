"""The counts of all of a file's tables are merged here, so that each case is counted once."""
