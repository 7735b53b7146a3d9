"""The compiler from BUGS programs to Stan and JAGS."""
