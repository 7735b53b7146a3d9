"""Whole jobs, from input to saved results: what the public API is made of."""
