"""The labelled recordings in ../shared/data, and the reference scorer's measures."""

import json
import runpy
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from biosignal import Recording, analyze, read
from biosignal.recording import Floats

SHARED = Path(__file__).resolve().parents[3] / "shared"


class Record(NamedTuple):
    name: str
    recording: Recording
    case: dict[str, Any]
    """The labels, laid out as the scorer reads them."""


@cache
def records(dataset: str) -> list[Record]:
    paths = sorted((SHARED / "data" / dataset).glob("*.json"))
    if not paths:
        raise SystemExit(f"This benchmark needs the public recordings in ../shared/data/{dataset}.")
    cases = {path: json.loads(path.read_text("utf-8")) for path in paths}
    return [Record(path.stem, read(path.with_name(case["file"])), case) for path, case in cases.items()]


def analysed(record: Record) -> dict[str, Any]:
    case = record.case
    return analyze(case["algorithm"], record.recording, case.get("channels"), case.get("params")).to_dict()


def observed(case: dict[str, Any], result: dict[str, Any]) -> dict[str, Floats]:
    """What the scorer pools into each of its figures."""
    figures: dict[str, list[Any]] = {}
    for figure, observations in _scorer()["observe"](case, result):
        figures.setdefault(figure, []).extend(observations)
    return {figure: np.array(observations, float) for figure, observations in figures.items()}


def pooled(figure: str, observations: ArrayLike) -> float:
    return float(_scorer()["pool"](figure, observations))


@cache
def _scorer() -> dict[str, Any]:
    return runpy.run_path(str(SHARED / "score.py"))
