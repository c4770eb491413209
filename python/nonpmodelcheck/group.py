"""R's spellings: ``group.npvarselect`` and CRAN's ``group.npvarselec``."""

from ._selection.beams import group_npvarselect

__all__ = ["npvarselec", "npvarselect"]

npvarselect = npvarselec = group_npvarselect
