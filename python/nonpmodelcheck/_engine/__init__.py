"""The engine behind significance and select: its table, its tests and its warnings."""
