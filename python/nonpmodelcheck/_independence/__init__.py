"""The conditional independence test: its coded table, its function and its result."""
