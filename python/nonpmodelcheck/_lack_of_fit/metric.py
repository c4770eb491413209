"""The correlations that a model gives its rows, as the metric of its fit and of the test."""

from typing import Any, NamedTuple

import numpy as np

from .._support.types import Floats, Ints

# An eigenvalue below this belongs to no correlation matrix that could be inverted.
_SINGULAR = 1e-10


class InverseRoot(NamedTuple):
    """The symmetric root of an inverse: I + U diag(gains) U', for sparse orthonormal columns U."""

    vectors: Any
    gains: Floats

    def times(self, columns: Floats) -> Floats:
        along = self.vectors.T @ columns
        return np.asarray(columns + self.vectors @ (along.T * self.gains).T)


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
        from scipy.sparse import csc_array

        total = sum(map(len, self.members))
        rows = np.arange(total) if self.rows is None else self.rows
        places = np.full(total, -1)
        places[rows] = np.arange(len(rows))
        entries, owners, sizes, values = [], [], [0], []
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
            values.append(own)
        eigenvalues = np.concatenate(values)
        return InverseRoot(
            csc_array(
                (np.concatenate(entries), np.concatenate(owners), np.cumsum(sizes)),
                shape=(len(rows), len(eigenvalues)),
            ),
            np.where(eigenvalues > _SINGULAR, eigenvalues, 1) ** -0.5 - 1,
        )
