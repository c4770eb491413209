"""What all results share: printing, tables and pickling."""

import html
import importlib
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

# Column heading to values.
Tabular: TypeAlias = Mapping[str, Sequence[Any] | NDArray[Any]]

# Raise this when a stored field changes, and migrate older states in __setstate__.
_FORMAT = 1
_SHOWN_ROWS = 30


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with the '{extra}' extra: "
            f"install nonpmodelcheck[{extra}]"
        ) from error


class Summary(str):
    """Text that shows without quotes at a prompt."""

    def __repr__(self) -> str:
        return str(self)


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.7g}"
    return "" if value is None else str(value)


def _cells(table: Tabular, most: int | None) -> list[list[str]]:
    """Rows of text, headings first; empty if the table has no rows."""
    count = len(next(iter(table.values()), ()))
    shown = count if most is None else min(count, most)
    rows = [[_cell(column[i]) for column in table.values()] for i in range(shown)]
    if shown < count:
        rows.append([f"({count - shown} more)", *[""] * (len(table) - 1)])
    return [list(table), *rows] if rows else []


def format_table(table: Tabular, most: int | None = None) -> list[str]:
    rows = _cells(table, most)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def describe_rows(rows: int, omitted: int) -> str:
    return f"{rows} rows" + (f" ({omitted} omitted for missing values)" if omitted else "")


class Result:
    """Base class of all results."""

    def _headline(self) -> list[str]:
        raise NotImplementedError

    def _table(self) -> Tabular:
        """The short table that is printed."""
        raise NotImplementedError

    def _full_table(self) -> Tabular:
        return self._table()

    def _details(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        return "\n".join(self._headline() + format_table(self._table(), _SHOWN_ROWS))

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for i, row in enumerate(_cells(self._table(), _SHOWN_ROWS))
            for tag in ["td" if i else "th"]
        )
        return f"<p>{'<br>'.join(map(html.escape, self._headline()))}</p><table>{rows}</table>"

    def summary(self) -> str:
        """Return the printed form in full, with further details."""
        details = self._details()
        lines = self._headline() + format_table(self._table()) + ([""] if details else [])
        return Summary("\n".join(lines + details))

    def to_pandas(self) -> "pd.DataFrame":
        """Return the result as a pandas table."""
        frame: pd.DataFrame = import_extra("pandas", "pandas").DataFrame(dict(self._full_table()))
        return frame

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "fields": vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError(
                f"this {type(self).__name__} comes from a newer nonpmodelcheck; upgrade to open it"
            )
        vars(self).update(state["fields"])
