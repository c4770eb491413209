"""R's spelling: ``localpoly.reg`` is `localpoly_reg`."""

from ._localpoly.fit import localpoly_reg
from ._localpoly.result import LocalPolyResult

__all__ = ["LocalPolyResult", "localpoly_reg", "reg"]

reg = localpoly_reg
