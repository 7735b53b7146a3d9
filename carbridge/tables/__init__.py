"""Counts, covariates and expected counts."""
