"""Turn the time columns of a table into numbers on one axis."""
