"""New cases by calendar month, from a file's weeks, days and running totals."""
