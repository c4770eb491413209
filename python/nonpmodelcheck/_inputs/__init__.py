"""Turns the data that users pass into the core's arrays, for every public function."""

from .calls import public_call
from .data import Data, align, is_given, read_data, require_varying, take_named
from .points import at_complete_rows, read_points
from .schema import Schema
from .tables import AS_IT_COMES, CATEGORIES, NUMBERS, Table, read_table

__all__ = [
    "AS_IT_COMES",
    "CATEGORIES",
    "NUMBERS",
    "Data",
    "Schema",
    "Table",
    "align",
    "at_complete_rows",
    "is_given",
    "public_call",
    "read_data",
    "read_points",
    "read_table",
    "require_varying",
    "take_named",
]
