"""Fit the constants of a relation to a table of measurements, and write up the result."""
