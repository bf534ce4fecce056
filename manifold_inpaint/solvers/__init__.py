"""The graph ∞-Laplace operator and the schemes that drive it to zero."""
