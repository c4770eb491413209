"""The stages of the multiscale test, with full matrices and nothing from the core."""
