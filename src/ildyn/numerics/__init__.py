"""Compiling, optimising and sampling. Nothing here knows a file or a kind of model."""
