"""The search for common causes, on all the rows and with no limit on its work."""
