"""The likelihood: the fast one, and the slow one that checks it."""
