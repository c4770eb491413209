"""R's spelling: ``plot3d.localpoly.reg`` is `plot3d_localpoly_reg`."""

import types

from ._localpoly.surface import plot3d_localpoly_reg

__all__ = ["localpoly", "plot3d_localpoly_reg"]

localpoly = types.SimpleNamespace(reg=plot3d_localpoly_reg)
