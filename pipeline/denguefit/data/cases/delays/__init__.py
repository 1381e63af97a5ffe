"""Late reports: when cases were reported, and how complete that leaves the latest counts."""
