"""Accuracy against tables, measurements and other libraries. Run `python -m validation`."""
