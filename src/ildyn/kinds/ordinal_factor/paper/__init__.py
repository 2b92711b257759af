"""The paper's simulations and published numbers, repeated."""
