"""What `jaxheat fit` does: fit the constants of a relation to a table of measurements.

The search itself is `studies.calibrate`, and the page is the job of `reports`.
"""
