"""The final counts of the latest periods, whose reports are still coming in."""
