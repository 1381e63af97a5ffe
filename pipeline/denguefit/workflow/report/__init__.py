"""Turning results into the files that people read: tables, figures and pages."""
