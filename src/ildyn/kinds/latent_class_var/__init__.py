"""The latent class vector-autoregressive model of Ernst, Albers, Jeronimus and Timmerman."""
