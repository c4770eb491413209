"""Smoothing-spline ANOVA."""
