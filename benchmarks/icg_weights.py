"""Fits the weights of the cues for B and X to experts' marks, and scores them on subjects left out.

Needs the labelled recordings in ../shared/data. The fitted weights are printed, to be copied by hand.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from benchmarks.harness import Figure, report
from biosignal import read
from biosignal.algorithms.ecg import find_r_peaks
from biosignal.algorithms.icg import points
from biosignal.algorithms.icg.beats import batches, find_beats
from biosignal.algorithms.icg.trace import working_trace
from biosignal.recording import Floats

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
LAGS_S = {"b": points.LAGS_S[points.B_SPAN], "x": points.LAGS_S[points.X_SPAN]}
NAMES = {"b": list(points.B_WEIGHTS), "x": list(points.X_WEIGHTS)}


class Example(NamedTuple):
    kind: str
    dataset: str
    subject: str
    cues: Floats
    """A row for each cue, and a column for each lag."""
    lag_s: float


def examples() -> Iterator[Example]:
    for path in sorted([*DATA.glob("icg_rebeat/*.json"), *DATA.glob("icg_pepbench/*.json")]):
        case = json.loads(path.read_text("utf-8"))
        recording = read(path.with_name(case["file"]))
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
                    yield Example(kind, path.parent.name, path.stem.split("_")[0], own, offsets_s[mark, beat])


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
    return 1000 * np.abs(points.likeliest(cues, weights, LAGS_S[kind]) - [e.lag_s for e in marked])


def measure() -> list[Figure]:
    figures, everything = [], list(examples())
    for kind in LAGS_S:
        marked = [example for example in everything if example.kind == kind]
        print(f"{kind.upper()}_WEIGHTS = {fit(kind, marked)}")
        by_dataset: dict[str, list[float]] = {}
        for dataset, subject in sorted({(example.dataset, example.subject) for example in marked}):
            weights = fit(kind, [example for example in marked if example.subject != subject])
            left_out = [example for example in marked if example.subject == subject]
            by_dataset.setdefault(dataset, []).extend(errors_ms(kind, left_out, weights))
        figures += [
            Figure(f"{kind.upper()} error on subjects left out, {dataset}", float(np.mean(errors)), "ms")
            for dataset, errors in by_dataset.items()
        ]
    return figures


if __name__ == "__main__":
    raise SystemExit(report(measure()))
