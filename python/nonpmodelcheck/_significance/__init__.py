"""The multiscale test of significance."""
