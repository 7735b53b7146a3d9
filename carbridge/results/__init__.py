"""Draws and what is computed from them, whatever the engine."""
