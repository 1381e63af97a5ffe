"""Step 3: from dates, weeks and running totals to new cases by month."""
