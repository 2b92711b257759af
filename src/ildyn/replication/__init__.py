"""Simulated studies, and the simulation experiments of the papers."""
