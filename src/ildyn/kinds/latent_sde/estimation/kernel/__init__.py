"""The compiled sampler, on one Euler-Maruyama grid. Each step changes the state in place.

    y = μ + u + Λ (x - origin) + ε
    x' = x + f(x, t; θ) Δ + √(ψ g(x, t; θ) Δ) ξ;    θ = link(β w).

A *node* is a grid point with readings; the others are imputed. Each item measures one factor
and ψ is diagonal, so proposals are scalar, and only f and g couple the factors.

Every step takes `size`, a tuple as long as there are factors. The drift is called through its
address, so the sampler is compiled once for all drifts.
"""
