"""The Ornstein-Uhlenbeck factor model of Abbott et al."""
