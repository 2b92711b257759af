"""Read, check and hold intensive longitudinal data."""
