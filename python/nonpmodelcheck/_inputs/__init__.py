"""Turns the data that users pass into the core's arrays, for every public function."""

from .data import Data, align, is_given, read_data, reports_omissions, require_varying, take_named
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
    "read_data",
    "read_points",
    "read_table",
    "reports_omissions",
    "require_varying",
    "take_named",
]
