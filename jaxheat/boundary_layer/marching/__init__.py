"""The laminar or turbulent layer along a body, station by station (Mills 1978, §8.3 and ch. 9)."""
