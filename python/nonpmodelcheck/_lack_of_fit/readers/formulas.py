"""What a formula made of a frame, by the record that patsy or formulaic keeps of a design."""

import ast
import functools
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._inputs.columns import RawColumn
from ..._inputs.levels import factorise
from ..._support.types import Floats, Ints


class Term(NamedTuple):
    # Its columns of the design, and the names that it reads.
    columns: list[str]
    variables: list[str]
    # Of each variable that a categorical factor reads alone: that factor's number of levels.
    levels: dict[str, int]
    # From a pandas frame to its columns, and the positions of the rows that it dropped.
    evaluate: Callable[[Any], tuple[Any, Iterable[int]]]


def _names_in(code: str) -> list[str]:
    """In the order of a Python expression's text. Q("a b") is a name, and a function is none."""
    nodes = list(ast.walk(ast.parse(code.strip(), mode="eval")))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    functions = {call.func for call in calls}
    found = [
        (node.col_offset, node.id)
        for node in nodes
        if isinstance(node, ast.Name) and node not in functions
    ]
    found += [
        (call.col_offset, str(call.args[0].value))
        for call in calls
        if getattr(call.func, "id", "") == "Q" and isinstance(call.args[0], ast.Constant)
    ]
    return [name for _, name in sorted(found)]


def of_patsy(info: Any, known: Collection[str]) -> list[Term]:
    patsy = sys.modules["patsy"]

    class Dropping(patsy.NAAction):  # type: ignore[misc,name-defined]
        def handle_NA(self, values: Any, masks: Any, origins: Any) -> Any:
            self.dropped = np.flatnonzero(np.any(masks, axis=0))
            return super().handle_NA(values, masks, origins)

    def term_of(term: Any) -> Term:
        def evaluate(frame: Any) -> tuple[Any, Iterable[int]]:
            own = patsy.DesignInfo(
                info.column_names[info.term_slices[term]],
                {factor: info.factor_infos[factor] for factor in term.factors},
                type(info.term_codings)({term: info.term_codings[term]}),
            )
            action = Dropping()
            return patsy.build_design_matrices([own], frame, NA_action=action)[0], action.dropped

        read = {
            factor: list(dict.fromkeys(k for k in _names_in(factor.name()) if k in known))
            for factor in term.factors
        }
        return Term(
            info.column_names[info.term_slices[term]],
            [name for names in read.values() for name in names],
            {
                names[0]: len(info.factor_infos[factor].categories)
                for factor, names in read.items()
                if len(names) == 1 and info.factor_infos[factor].type == "categorical"
            },
            evaluate,
        )

    return [term_of(term) for term in info.terms if term.factors]


def _read_by(variables: Iterable[Any], text: str, known: Collection[str]) -> list[str]:
    """Of formulaic's variables. A name may hold a dot, or be followed by an attribute."""
    names = {
        str(each) if each in known else str(each).partition(".")[0]
        for each in variables
        if each.source == "data" or (each in known and "value" in each.roles)
    }
    return sorted(names, key=lambda name: (text.find(name), name))


def _count_levels(state: Mapping[str, Any]) -> int:
    """0 unless it is a categorical factor's. pyfixest's i() keeps them one step further down."""
    states = (state, *(each for each in state.values() if isinstance(each, Mapping)))
    return next((len(each["categories"]) for each in states if "categories" in each), 0)


def of_formulaic(
    spec: Any, known: Collection[str], context: Mapping[str, Any] | None = None
) -> list[Term]:
    """With a context, the functions that the formula may call, a term is worked out afresh: the
    state that pyfixest's i() leaves in the record cannot be used again."""

    def term_of(term: Any, columns: Sequence[str]) -> Term:
        def evaluate(frame: Any) -> tuple[Any, Iterable[int]]:
            dropped: set[int] = set()
            own = spec.subset([term])
            own = own if context is None else type(spec)(formula=own.formula)
            return own.get_model_matrix(frame, context=context, drop_rows=dropped), dropped

        read = {
            factor.expr: _read_by(spec.factor_variables[factor], factor.expr, known)
            for factor in term.factors
        }
        counts = {text: _count_levels(spec.encoder_state.get(text, (None, {}))[1]) for text in read}
        return Term(
            list(map(str, columns)),
            [name for names in read.values() for name in names],
            {
                names[0]: counts[text]
                for text, names in read.items()
                if len(names) == 1 and counts[text]
            },
            evaluate,
        )

    return [term_of(each.term, each.columns) for each in spec.structure]


def terms_of(spec: Any, known: Collection[str]) -> list[Term]:
    return of_patsy(spec, known) if hasattr(spec, "factor_infos") else of_formulaic(spec, known)


def names_on_each_side(
    formula: str, spec: Any, of_response: Any, known: Collection[str]
) -> tuple[list[str], list[str]]:
    """In the order in which they were written, which the design does not keep. `of_response` is
    formulaic's record of the left side, or None."""
    if hasattr(spec, "factor_infos"):
        parsed = sys.modules["patsy"].ModelDesc.from_formula(formula)
        left, right = (
            [name for term in side for each in term.factors for name in _names_in(each.name())]
            for side in (parsed.lhs_termlist, parsed.rhs_termlist)
        )
        return left, right
    parsed = sys.modules["formulaic"].Formula(formula, _ordering="none")
    # Only the records know what a transform with a state reads, such as scale(y).
    recorded = {
        factor: _read_by(variables, factor.expr, known)
        for each in (spec, of_response)
        for factor, variables in getattr(each, "factor_variables", {}).items()
    }
    left, right = (
        [
            str(name)
            for term in side
            for each in term.factors
            for name in sorted({*each.required_variables, *recorded.get(each, ())})
        ]
        for side in (parsed.lhs, parsed.rhs)
    )
    return left, right


def short_of(response: Collection[str], terms: Sequence[Term]) -> list[Term]:
    """Those whose variables can be looked along. All of the response's would give it away, as in
    a group's mean of y. Some do not, as the baseline of a change."""
    if not set(response) <= {name for term in terms for name in term.variables}:
        return list(terms)
    return [term for term in terms if set(term.variables).isdisjoint(response)]


def transformed(terms: Sequence[Term]) -> tuple[str, Sequence[str]]:
    """The text of a response, and the columns that it reads unless it is one of them."""
    names = [name for term in terms for name in term.variables]
    text = " + ".join(name for term in terms for name in term.columns)
    return text, () if names == [text] else names


def factors_among(terms: Sequence[Term], known: Mapping[str, Callable[[], RawColumn]]) -> list[str]:
    """The columns that have a level for each of their values, as a cut has not."""
    return [
        name
        for term in terms
        for name, count in term.levels.items()
        if name in known and len(factorise(known[name]())[0]) <= count
    ]


def values_of(term: Term, frame: Any) -> Floats | None:
    """With NaN in the rows that it drops. None if it cannot be worked out again."""
    with np.errstate(all="ignore"):
        try:
            matrix, dropped = term.evaluate(frame)
            found = np.full((len(frame), np.shape(matrix)[1]), np.nan)
            found[np.delete(np.arange(len(frame)), list(dropped))] = matrix
        except Exception:  # it runs the user's own code, which may have lost what it needs
            return None
    return found


class Shuffled:
    """A term is a function of its own row if it follows the rows when they are shuffled. A lag does
    not, nor does an array from outside the frame."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    @functools.cached_property
    def _shuffled(self) -> tuple[Any, Ints]:
        order = np.random.default_rng(0).permutation(len(self._frame))
        return self._frame.iloc[order].set_axis(self._frame.index), np.argsort(order)

    def values_of(self, term: Term) -> Floats | None:
        """In the order of the frame itself."""
        frame, places = self._shuffled
        found = values_of(term, frame)
        return None if found is None else found[places]


def are_equal(first: Floats | None, second: Floats) -> bool:
    """But for rounding, as of a mean that was summed in another order."""
    if first is None or first.shape != second.shape:
        return False
    size = np.nanmax(np.abs(second), axis=0, initial=0)
    is_near = np.abs(first - second) <= 1e-6 * size
    return bool(np.all(is_near | (np.isnan(first) & np.isnan(second))))
