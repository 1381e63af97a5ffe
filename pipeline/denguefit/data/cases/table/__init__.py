"""Step 2: from a grid to the role of each row and column, and so to counts by region and period."""
