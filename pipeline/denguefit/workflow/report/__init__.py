"""From results to the files that people read: tables, figures and pages."""
