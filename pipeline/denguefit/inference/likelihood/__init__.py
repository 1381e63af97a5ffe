"""What is fitted: counts over intervals, and the noise about their means."""
