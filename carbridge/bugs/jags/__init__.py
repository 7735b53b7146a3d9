"""The JAGS back end."""
