"""The window test: R's procedure, and the robust one."""
