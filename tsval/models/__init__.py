"""Learners, benchmark forecasts, and their validation and selection."""
