"""Writes the changes of variable that `guidance` plans."""
