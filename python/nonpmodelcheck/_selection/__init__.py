"""Selecting variables and groups."""
