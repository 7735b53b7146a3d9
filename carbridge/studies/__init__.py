"""Simulated data, and studies that rest on many fits."""
