"""Optimal schedules of the controls, and their cost-effectiveness."""
