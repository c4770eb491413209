"""R's spelling: ``localpoly.reg`` is `localpoly_reg`."""

from ._localpoly.fit import LocalPolyResult, localpoly_reg

__all__ = ["LocalPolyResult", "localpoly_reg", "reg"]

reg = localpoly_reg
