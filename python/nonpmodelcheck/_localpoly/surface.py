"""The fitted surface of two covariates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._support import arguments
from .._support.types import NanPolicy, TableLike
from . import plots
from .fit import localpoly_reg

_MAX_GRIDSURFACE = 2000


@_inputs.public_call
@arguments.r_compatible
def plot3d_localpoly_reg(
    X: TableLike,
    Y: TableLike,
    bandwidth: str | ArrayLike = "CV",
    gridsize: int = 30,
    degree_pol: int = 0,
    kernel_type: str = "epanech",
    gridsurface: int = 30,
    xlab: str | None = None,
    ylab: str | None = None,
    zlab: str = "Y",
    theta: float = 30,
    phi: float = 30,
    expand: float = 0.5,
    col: Any = "lightblue",
    ltheta: float = 120,
    shade: float = 0.75,
    ticktype: str = "detailed",
    pch: int | str = 16,
    *,
    main: str | None = None,
    ax: Any = None,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    **surface_options: Any,
) -> Any:
    """Draw the local polynomial surface of two covariates, with the data on it.

    The arguments not listed here are those of `localpoly_reg`.

    Parameters
    ----------
    gridsurface : int
        Points per axis. They step from one step above the column's minimum to its maximum.
    xlab, ylab, zlab : str, optional
        Axis labels; by default the columns' names.
    theta, phi : float
        The azimuth and elevation of the view in degrees, as in R's ``persp``.
    expand : float
        The height of the box relative to its base.
    col : matplotlib colour
        Of the surface.
    ltheta : float
        The azimuth of the light.
    shade : float
        0 turns shading off.
    ticktype : {"detailed", "simple"}
        ``"simple"`` leaves out the ticks.
    pch : int or str
        One of R's plotting symbols, or a matplotlib marker.
    main : str, optional
        A title.
    ax : Axes3D, optional
        Where to draw; by default a new figure.
    **surface_options
        Passed to matplotlib's ``plot_surface``.

    Returns
    -------
    Axes3D

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import plot3d_localpoly_reg
    >>> X = np.random.default_rng(0).uniform(-3, 3, (400, 2))
    >>> ax = plot3d_localpoly_reg(X, np.sin(X).sum(axis=1), bandwidth=1.0)
    """
    data = _inputs.read_data(X, Y, nan_policy)
    x, schema = data.x.values, data.x.schema
    if schema.width != 2:
        raise ValueError(f"X must have two columns for a surface; it has {schema.width}")
    size = arguments.integer(gridsurface, "gridsurface", 2, _MAX_GRIDSURFACE)
    view = plots.View(
        theta=arguments.number(theta, "theta", -np.inf, np.inf),
        phi=arguments.number(phi, "phi", -np.inf, np.inf),
        expand=arguments.number(expand, "expand", 0, np.inf),
        light=arguments.number(ltheta, "ltheta", -np.inf, np.inf) if shade else None,
        ticks=arguments.choice(ticktype, "ticktype", ("detailed", "simple")) == "detailed",
        marker=pch,
        colour=col,
    )
    first, second = np.meshgrid(*(np.linspace(c.min(), c.max(), size + 1)[1:] for c in x.T))
    points = np.column_stack([first.ravel(), second.ravel()])
    fit = localpoly_reg(
        x, data.y, points, bandwidth, gridsize, degree_pol, kernel_type, n_jobs=n_jobs
    )
    scales = [schema.scale(j, x[:, j]) for j in range(2)]
    scales = [
        each if name is None else each._replace(name=name)
        for each, name in zip(scales, (xlab, ylab), strict=True)
    ]
    mesh = (first, second, fit.predicted.reshape(size, size))
    response = data.response if zlab == "Y" else zlab
    return plots.surface(ax, mesh, x, data.y, scales, response, main, view, surface_options)
