"""Changes that both engines need, each from BUGS to BUGS."""
