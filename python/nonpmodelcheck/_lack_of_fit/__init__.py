"""The test of a fitted model: its readers, its function and its result."""
