"""Chooses an algorithm's constants on all subjects but one, and scores that one."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from types import ModuleType
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.left_out.records import Record, analysed, observed, pooled
from biosignal.recording import Floats


class LeftOut(NamedTuple):
    constants: dict[str, float]
    observations: dict[str, Floats]


def leave_each_out(
    records: Sequence[Record],
    module: ModuleType,
    grid: Mapping[str, Sequence[float]],
    loss: Callable[[dict[str, Floats]], float],
) -> dict[str, LeftOut]:
    """For each record, the constants from the grid under which the others' mean loss is least, and its scores."""
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    trials = []
    for constants in settings:
        with mock.patch.multiple(module, **constants):
            trials.append([observed(record.case, analysed(record)) for record in records])
    losses = np.array([[loss(observations) for observations in trial] for trial in trials])
    best = (losses.sum(axis=1, keepdims=True) - losses).round(9).argmin(axis=0)
    return {r.name: LeftOut(settings[best[n]], trials[best[n]][n]) for n, r in enumerate(records)}


def pooled_over(left_out: Mapping[str, LeftOut], figure: str) -> float:
    return pooled(figure, np.concatenate([each.observations.get(figure, []) for each in left_out.values()]))
