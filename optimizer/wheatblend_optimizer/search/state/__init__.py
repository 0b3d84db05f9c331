"""What the search keeps: solutions, populations, and the best found so far."""
