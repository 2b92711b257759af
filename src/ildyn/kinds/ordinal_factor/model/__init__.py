"""What the model is: its keys, its parameters, and draws from it."""
