"""What all results share: printing, tables and pickling."""

import dataclasses
import html
import importlib
import textwrap
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .types import Ints

if TYPE_CHECKING:
    import pandas as pd

# Column heading to values.
Tabular: TypeAlias = Mapping[str, Sequence[Any] | NDArray[Any]]

# Raise this when a stored field changes. A field that an older state lacks gets its default.
_FORMAT = 4
_SHOWN_ROWS, _LINE_WIDTH = 30, 100
SHOCKS_ALIKE = "the shock at a switch is taken to be like the others; a walk shows only its jump"
_P_VALUES = ("p_value", "adjusted")
# Below this a p-value has lost its digits to underflow.
_LEAST_SHOWN = 1e-300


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


def _cell(value: Any, heading: str) -> str:
    if isinstance(value, float | np.floating):
        return show_p_value(float(value)) if heading in _P_VALUES else f"{value:.4g}"
    return "" if value is None else str(value)


def _cells(table: Tabular, most: int | None) -> list[list[str]]:
    """Rows of text, headings first; empty if the table has no rows."""
    count = len(next(iter(table.values()), ()))
    shown = count if most is None else min(count, most)
    rows = [[_cell(column[i], heading) for heading, column in table.items()] for i in range(shown)]
    if shown < count:
        rows.append([f"({count - shown} more)", *[""] * (len(table) - 1)])
    return [list(table), *rows] if rows else []


def format_table(table: Tabular, most: int | None = None) -> list[str]:
    rows = _cells(table, most)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def show_p_value(value: float, digits: int = 4) -> str:
    """A p-value that underflowed is small, but not 0."""
    return f"<{_LEAST_SHOWN}" if value < _LEAST_SHOWN else f"{value:.{digits}g}"


def state_p_value(value: float, digits: int = 4) -> str:
    """In running text or a title."""
    return f"p < {_LEAST_SHOWN}" if value < _LEAST_SHOWN else f"p = {show_p_value(value, digits)}"


def describe_kind(kind: str, *partners: str | None) -> str:
    named = " and ".join(each for each in partners if each is not None)
    return f"{kind} with {named}" if named else kind


def describe_rows(
    rows: int, omitted: int, copies: int = 0, clusters: int | None = None, blocks: int = 1
) -> str:
    notes = [f"{omitted} omitted"] * bool(omitted)
    notes += [f"{copies} copies of them dropped"] * bool(copies)
    return (
        f"{rows} rows"
        + (f" in {clusters} clusters" if clusters else "")
        + (f" ({', '.join(notes)})" if notes else "")
        + (f", tested in {blocks} blocks" if blocks > 1 else "")
    )


def describe_reading(
    classes: Sequence[str],
    lags: Mapping[str, int],
    slow: Sequence[str] = (),
    has_switch: bool = False,
) -> list[str]:
    lines = []
    if classes:
        more = ", ..." * (len(classes) > 10)
        lines.append(f"{len(classes)} classes: {', '.join(classes[:10])}{more}")
    if lags:
        lines.append(f"given the past, up to lag {max(lags.values())}")
    if slow:
        names = ", ".join(slow[:10]) + ", ..." * (len(slow) > 10)
        lines.append(f"slow, and so tested in an additive model: {names}")
        lines += [SHOCKS_ALIKE] * has_switch
    return lines


def restore(item: Any, stored: Mapping[str, Any]) -> None:
    """Set the fields of a frozen dataclass. Those that came after it was stored get defaults."""
    for field in dataclasses.fields(item):
        if field.name in stored:
            vars(item)[field.name] = stored[field.name]
        elif field.default_factory is not dataclasses.MISSING:
            vars(item)[field.name] = field.default_factory()
        else:
            vars(item)[field.name] = field.default


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """What all results have.

    Attributes
    ----------
    response : str
        The name of Y.
    positive_level : str or None
        If Y had two levels as text, the one that was read as 1.
    categorical : list of str
        The columns that were read as categorical.
    omitted_rows : ndarray of int or None
        The positions of the rows that ``nan_policy="omit"`` dropped. None for a table that was
        tested in blocks, and in a result that was stored without them.
    warnings : list of str
        What the call warned of, even if its warnings were filtered. They are printed too.
    """

    response: str = "Y"
    positive_level: str | None = None
    categorical: list[str] = dataclasses.field(default_factory=list)
    omitted_rows: Ints | None = None
    warnings: list[str] = dataclasses.field(default_factory=list)

    def _opening(self) -> list[str]:
        more = f" and {len(self.categorical) - 12} more" if len(self.categorical) > 12 else ""
        lines = self._headline()
        if self.positive_level is not None:
            lines.append(f"{self.response} is 1 for {self.positive_level!r}, and otherwise 0")
        if self.categorical:
            lines.append(f"categorical: {', '.join(self.categorical[:12])}{more}")
        return lines

    def _row_index(self) -> Any:
        """The labels of the full table's rows, if it has one per row of the data."""
        return None

    def _headline(self) -> list[str]:
        raise NotImplementedError

    def _table(self) -> Tabular:
        """The short table that is printed."""
        raise NotImplementedError

    def _full_table(self) -> Tabular:
        return self._table()

    def _footer(self) -> list[str]:
        return []

    def _closing(self) -> list[str]:
        lines = self._footer()
        for message in self.warnings:
            lines += textwrap.wrap(
                f"warning: {message}",
                _LINE_WIDTH,
                subsequent_indent="  ",
                break_on_hyphens=False,
                break_long_words=False,
            )
        return lines

    def _details(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        return "\n".join(
            self._opening() + format_table(self._table(), _SHOWN_ROWS) + self._closing()
        )

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for i, row in enumerate(_cells(self._table(), _SHOWN_ROWS))
            for tag in ["td" if i else "th"]
        )
        above, below = (
            "<br>".join(map(html.escape, each)) for each in (self._opening(), self._closing())
        )
        return f"<p>{above}</p><table>{rows}</table>" + (f"<p>{below}</p>" if below else "")

    def summary(self) -> str:
        """Return the printed form in full, with further details."""
        details = self._details()
        lines = (
            self._opening() + format_table(self._table()) + self._closing() + [""] * bool(details)
        )
        return Summary("\n".join(lines + details))

    def to_pandas(self) -> "pd.DataFrame":
        """Return the result as a pandas table."""
        frame: pd.DataFrame = import_extra("pandas", "pandas").DataFrame(
            dict(self._full_table()), index=self._row_index()
        )
        return frame

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "fields": vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError(
                f"this {type(self).__name__} comes from a newer nonpmodelcheck; upgrade to open it"
            )
        restore(self, state["fields"])
