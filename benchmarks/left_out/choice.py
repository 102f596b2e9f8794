"""Chooses an algorithm's constants on all subjects but one, and scores that one."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks.left_out.records import Record, analysed, observed, pooled
from biosignal.recording import Floats


class LeftOut(NamedTuple):
    constants: dict[str, Any]
    observations: dict[str, Floats]


def leave_each_out(
    records: Sequence[Record],
    module: ModuleType,
    grid: Mapping[str, Sequence[Any]],
    loss: Callable[[dict[str, Floats]], float],
    marks: Sequence[str] = ("events",),
) -> dict[str, LeftOut]:
    """For each record, the constants from the grid under which the others' mean loss is least, and its scores.

    The loss is summed over each annotator's `marks`. The scores are against the first's, as the scorer's are.
    """
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    trials = []
    for constants in settings:
        with mock.patch.multiple(module, **constants):
            results = [analysed(record) for record in records]
        trials.append([_against(marks, *pair) for pair in zip(records, results, strict=True)])
    losses = np.array([[sum(map(loss, by_annotator)) for by_annotator in trial] for trial in trials])
    best = (losses.sum(axis=1, keepdims=True) - losses).round(9).argmin(axis=0)
    return {r.name: LeftOut(settings[best[n]], trials[best[n]][n][0]) for n, r in enumerate(records)}


def _against(marks: Sequence[str], record: Record, result: dict[str, Any]) -> list[dict[str, Floats]]:
    return [observed(record.case | {"events": record.case.get(key, {})}, result) for key in marks]


def pooled_over(left_out: Mapping[str, LeftOut], figure: str) -> float:
    return pooled(figure, np.concatenate([each.observations.get(figure, []) for each in left_out.values()]))
