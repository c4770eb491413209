"""A model as the test needs it: a mean, its derivatives by the coefficients, and a metric."""
