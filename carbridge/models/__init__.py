"""The model families, their priors and likelihoods, and their rendering."""
