"""Self-similar laminar layers (Mills 1978, §8.1 and §8.3 to §8.5), one file for each gas model."""
