"""Whether two sets of results come from the same posterior."""
