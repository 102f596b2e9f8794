"""Fits the weights of the cues for B and X to experts' marks, and scores them on subjects left out.

The fitted weights are printed, to be copied by hand.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from benchmarks.harness import Figure
from benchmarks.left_out.records import records
from biosignal.algorithms.ecg import find_r_peaks
from biosignal.algorithms.icg import points
from biosignal.algorithms.icg.beats import batches, find_beats
from biosignal.algorithms.icg.trace import working_trace
from biosignal.recording import Floats

MOST_MS = {"icg_rebeat": {"B": 7.5, "X": 8.0, "LVET": 9.7}, "icg_pepbench": {"B": 9.0}}
LAGS_S = {"b": points.LAGS_S[points.B_SPAN], "x": points.LAGS_S[points.X_SPAN]}
NAMES = {"b": list(points.B_WEIGHTS), "x": list(points.X_WEIGHTS)}


class Example(NamedTuple):
    kind: str
    dataset: str
    subject: str
    beat: tuple[str, int]
    """The record, and the number of the mark."""
    cues: Floats
    """A row for each cue, and a column for each lag."""
    lag_s: float


def examples() -> Iterator[Example]:
    for dataset, (record, recording, case) in (
        (each, record) for each in MOST_MS for record in records(each)
    ):
        trace, gaps = working_trace(recording.channel("dZ/dt"), differentiate=False)
        beats = find_beats(trace, gaps, find_r_peaks(*recording.channel("ECG").on_grid()))
        before_s = np.diff(beats.wave_s, prepend=np.nan)
        for numbers, rows, ensembles, usual_s, _ in batches(trace, beats.wave_s, before_s, beats.is_normal):
            x_cues = points.x_cues(rows, ensembles, usual_s, points.find_ensemble_x(ensembles, usual_s))
            cues = {"b": points.b_cues(rows, ensembles), "x": x_cues}
            for kind, lags_s in LAGS_S.items():
                offsets_s = np.array(case["events"].get(kind, []), float)[:, None] - beats.wave_s[numbers]
                for mark, beat in np.argwhere((offsets_s >= lags_s[0]) & (offsets_s <= lags_s[-1])):
                    own = np.array([cues[kind][name][beat] for name in NAMES[kind]])
                    yield Example(
                        kind, dataset, record.split("_")[0], (record, mark), own, offsets_s[mark, beat]
                    )


def fit(kind: str, marked: list[Example]) -> dict[str, float]:
    """The weights under which the marks are likeliest (a conditional logit)."""
    cues = np.array([example.cues for example in marked])
    chosen = np.array([e.cues[:, np.abs(LAGS_S[kind] - e.lag_s).argmin()] for e in marked]).sum(axis=0)

    def surprise(weights: Floats) -> tuple[float, Floats]:
        score = -weights @ cues
        expected = np.einsum("ncl,nl->c", cues, special.softmax(score, axis=1))
        return weights @ chosen + special.logsumexp(score, axis=1).sum(), chosen - expected

    best = optimize.minimize(surprise, np.zeros(cues.shape[1]), jac=True)
    return dict(zip(NAMES[kind], best.x.round(1).tolist(), strict=True))


def errors_ms(kind: str, marked: list[Example], weights: dict[str, float]) -> Floats:
    cues = dict(zip(NAMES[kind], np.stack([example.cues for example in marked], axis=1), strict=True))
    return 1000 * (points.likeliest(cues, weights, LAGS_S[kind]) - [e.lag_s for e in marked])


def measure() -> list[Figure]:
    everything = list(examples())
    errors: dict[str, dict[tuple[str, tuple[str, int]], float]] = {"B": {}, "X": {}}
    for kind in LAGS_S:
        marked = [example for example in everything if example.kind == kind]
        print(f"{kind.upper()}_WEIGHTS = {fit(kind, marked)}")
        for subject in {example.subject for example in marked}:
            weights = fit(kind, [example for example in marked if example.subject != subject])
            own = [example for example in marked if example.subject == subject]
            errors[kind.upper()].update(
                zip([(e.dataset, e.beat) for e in own], errors_ms(kind, own, weights), strict=True)
            )
    errors["LVET"] = {beat: x - errors["B"][beat] for beat, x in errors["X"].items() if beat in errors["B"]}
    return [
        Figure(
            f"{dataset}: mean error of {name}",
            float(
                np.mean([abs(error) for (its_set, _), error in errors[name].items() if its_set == dataset])
            ),
            "ms",
            at_most=most_ms,
        )
        for dataset, limits in MOST_MS.items()
        for name, most_ms in limits.items()
    ]
