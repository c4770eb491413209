"""The correlations that a model gives its rows, as the metric of its fit and of the test."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.types import Floats, Ints

# An eigenvalue below this belongs to no correlation matrix that could be inverted.
_SINGULAR = 1e-10


class InverseRoot(NamedTuple):
    """A root of an inverse, which whitens: I + L R', for two matrices of sparse columns."""

    left: Any
    right: Any

    def times(self, columns: Floats) -> Floats:
        return np.asarray(columns + self.left @ (self.right.T @ columns))


class Correlation(NamedTuple):
    """Groups of rows that are uncorrelated with each other. Each has its matrix M. If `spread` is
    given, M is a factor, and the group's matrix is I + spread M M'."""

    members: list[Ints]
    matrices: list[Floats]
    spread: float | None = None
    # Those of the model's rows that are in use, if not all.
    rows: Ints | None = None

    def at(self, rows: Ints) -> "Correlation":
        return self._replace(rows=rows if self.rows is None else self.rows[rows])

    def inverse_root(self) -> InverseRoot:
        """The symmetric one, so that the order of the rows plays no part."""
        from scipy.sparse import csc_array

        total = sum(map(len, self.members))
        rows = np.arange(total) if self.rows is None else self.rows
        places = np.full(total, -1)
        places[rows] = np.arange(len(rows))
        entries, owners, sizes, spectra = [], [], [0], []
        for members, matrix in zip(self.members, self.matrices, strict=True):
            if not (kept := places[members] >= 0).any():
                continue
            if self.spread is None:
                own, vectors = np.linalg.eigh(matrix[np.ix_(kept, kept)])
            else:
                vectors, roots, _ = np.linalg.svd(matrix[kept], full_matrices=False)
                own = 1 + self.spread * roots**2
            entries.append(vectors.T.ravel())
            owners.append(np.tile(places[members][kept], len(own)))
            sizes += [len(vectors)] * len(own)
            spectra.append(own)
        eigenvalues = np.concatenate(spectra)
        gains = np.where(eigenvalues > _SINGULAR, eigenvalues, 1) ** -0.5 - 1
        shape, values = (len(rows), len(gains)), np.concatenate(entries)
        pattern = np.concatenate(owners), np.cumsum(sizes)
        return InverseRoot(
            csc_array((values * gains.repeat(sizes[1:]), *pattern), shape=shape),
            csc_array((values, *pattern), shape=shape),
        )
