"""What a fit is used for."""
