"""Yes-or-no surveys, in which each person is asked whether they would pay one offer."""

from collections.abc import Collection

import numpy as np

from ....mechanisms.arrays import Floats
from ....mechanisms.errors import InputError, warn
from ..tables.cells import is_no_answer, key, tidy, yes_or_no
from ..tables.contents import numbers_in
from ..tables.numeric import decimal_mark, finite_number
from ..tables.options import SamplesFile
from ..tables.readings import range_of
from ..tables.table import Table


def turnbull(offers: Floats, yeses: Floats, noes: Floats) -> tuple[Floats, Floats]:
    """Turnbull's lower bound on the distribution of values: the values, and their chances.

    The share of yeses at an offer estimates the chance of a value at least that high. Isotonic
    regression makes the shares fall as the offers rise. Each step's chance goes to the lower offer,
    and the rest to 0.
    """
    from scipy.optimize import isotonic_regression  # slow to load, and few scenarios need it

    heard = yeses + noes > 0
    distinct, which = np.unique(offers[heard], return_inverse=True)
    agreed, asked = (np.bincount(which, count[heard]) for count in (yeses, yeses + noes))
    shares = isotonic_regression(agreed / asked, weights=asked, increasing=False).x
    chances = -np.diff([1.0, *shares.clip(0, 1), 0.0])
    return np.append(0.0, distinct)[chances > 0], chances[chances > 0]


def replies(table: Table, spec: SamplesFile, offer: int, answer: list[int]) -> Floats:
    """(3, rows): each row's offer, yeses and noes, or NaN where one of them is not given."""
    marks = list(spec.missing or ())
    if len(answer) == 1:
        yes = _answers(table, answer[0], marks)
        counts = [yes, 1 - yes]
        # 9 may be both an offer and the code for a refusal to answer.
        codes = {_meaning(cell) for cell in table.cells(answer[0])}
        marks = [mark for mark in marks if isinstance(mark, str) or mark not in codes]
    else:
        decimal = decimal_mark(table, [*answer, offer])
        counts = [
            numbers_in(table.fields, column, role, decimal, required=True, missing=marks, mend=None)
            for column, role in zip(answer, ("count of yeses", "count of noes"), strict=True)
        ]
    offers = numbers_in(
        table.fields, offer, "offer", spec.decimal, summary=range_of, missing=marks, mend=None
    )
    return np.array([offers, *counts])


def check_replies(name: str, offers: Floats, yeses: Floats, noes: Floats) -> None:
    """Refuse a survey that says nothing, and point out one that seems to be the wrong way round."""
    if not (yeses + noes).any():
        raise InputError(f"{name}: no offer has a yes or a no. Check offer, answer and missing.")
    if not yeses.any():
        warn(f"{name}: nobody said yes, so every value was taken to be 0.")
    elif (
        noes.any() and np.average(offers, weights=yeses) > np.average(offers, weights=noes) * 1.001
    ):
        warn(
            f"{name}: higher offers got more yeses than lower ones. Check that yes means that one "
            "would pay, and that yes and no are not swapped."
        )


def point_out_answers(table: Table, values: int) -> None:
    """Offers are not values, and a count of noes is no weight. Say so if this may be a survey."""
    others = [column for column in range(len(table.names)) if column != values]
    keys = f'offer = "{table.title(values)}" and answer ='
    named = {yes_or_no(key(table.title(column))): table.title(column) for column in others}
    if True in named and False in named:
        raise InputError(
            f"{table.name}: {named[True]!r} and {named[False]!r} seem to count a survey's answers. "
            f'If so, set {keys} ["{named[True]}", "{named[False]}"]; if not, answer = false.'
        )
    if 2 * len(set(table.cells(values))) > len(table.rows):
        return  # a survey puts each offer to several people
    for column in others:
        said = [yes_or_no(cell) for cell in table.cells(column) if not is_no_answer(cell)]
        if True in said and False in said and 2 * said.count(None) < len(said):
            return warn(
                f"{table.name}: {table.label(values)} was read as values. If it holds offers, to "
                f'which {table.label(column)} says yes or no, set {keys} "{table.title(column)}"; '
                "if not, answer = false."
            )


def _answers(table: Table, column: int, missing: Collection[str | float]) -> Floats:
    """1 for yes, 0 for no, and NaN for no answer."""
    table.fields.take(column, "answer")
    cells, marks = table.cells(column), {_meaning(str(mark)) for mark in missing}
    read: dict[str, float] = {}
    for cell in dict.fromkeys(cells):
        if is_no_answer(cell) or _meaning(cell) in marks:
            read[cell] = np.nan
        elif (said := yes_or_no(cell)) is not None:
            read[cell] = said
        else:
            raise InputError(
                f"{table.where(cells.index(cell))}: the answer {tidy(cell)[:60]!r} is neither yes "
                "nor no. Write yes and no, or 1 and 0; if it means no answer, list it in missing."
            )
    answers = np.array([read[cell] for cell in cells], dtype=float)
    table.fields.take(
        column, "answer", f"{(answers == 1).sum():,} yes, {(answers == 0).sum():,} no"
    )
    return answers


def _meaning(cell: str) -> str | float:
    number = finite_number(cell, ".")
    return tidy(cell).casefold() if number is None else number
