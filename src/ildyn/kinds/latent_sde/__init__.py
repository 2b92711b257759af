"""The latent SDE factor model of Lu, Chow, Sherwood and Zhu."""
