"""How programs are compiled, cached and spread over cores and devices."""
