"""One table of counts: which columns hold cases, and the region and period of each count."""
