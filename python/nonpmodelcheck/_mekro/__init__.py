"""MEKRO: kernel regression that selects its own variables."""
