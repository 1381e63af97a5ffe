"""Evidence on immunity from outside the counts, and the parameters that it sets."""
