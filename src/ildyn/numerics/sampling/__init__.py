"""What the Gibbs samplers share: compiled draws, running chains, and summarising them."""
