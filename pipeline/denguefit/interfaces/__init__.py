"""The ways in: Python functions, the command line, the local page and DHIS2's CHAP platform."""
