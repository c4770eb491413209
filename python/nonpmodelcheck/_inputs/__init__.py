"""Turns the data that users pass into the core's arrays, for every public function."""

from .schema import Schema
from .tables import Data, Table, align, read_data, read_points, read_table, require_varying

__all__ = [
    "Data",
    "Schema",
    "Table",
    "align",
    "read_data",
    "read_points",
    "read_table",
    "require_varying",
]
