"""The compiled Gibbs sampler. Each step draws from one full conditional, in place.

An answer y is the category that the underlying response z falls in:

    z = level + Λ f + e,  e ~ N(0, Q);    f(t) = B₁ f(t-1) + … + v,  v ~ N(0, D).

The first `lags` states of a spell are jointly N(0, Σ₀). A missing answer has no z.
"""
