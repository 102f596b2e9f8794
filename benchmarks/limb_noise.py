"""Real limb noise with no heart in it, and fresh mixtures of it with labelled ECG. Needs ../shared/data."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from biosignal import read
from biosignal.recording import Floats

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
RATE_HZ = 360
KINDS = {"em": "electrode motion", "ma": "muscle noise"}


class Lead(NamedTuple):
    samples: Floats
    r_s: Floats

    def cut(self, start_s: int, length_s: int) -> "Lead":
        r_s = self.r_s[(self.r_s > start_s) & (self.r_s < start_s + length_s)]
        return Lead(self.samples[start_s * RATE_HZ : (start_s + length_s) * RATE_HZ], r_s - start_s)


@cache
def clean_lead(record: str) -> Lead:
    path = DATA / "ecg_mitdb" / f"{record}.edf"
    r_s = json.loads(path.with_suffix(".json").read_text("utf-8"))["events"]["r"]
    return Lead(read(path).channels[0].on_grid()[0], np.array(r_s))


def records() -> list[str]:
    return sorted(path.stem for path in (DATA / "ecg_mitdb").glob("*.edf"))


@cache
def noises(kind: str) -> dict[str, Floats]:
    """Five minutes each, by the record that they spoil: its noisy copy less its clean one."""
    found = {}
    for path in sorted((DATA / "ecg_noise").glob(f"*_{kind}*.edf")):
        noisy, record = read(path).channels[0].on_grid()[0], path.stem.split("_")[0]
        found[record] = noisy - clean_lead(record).samples[: len(noisy)]
    return found


def mixed(record: str, noise: Floats, snr_db: float) -> Lead:
    """The half of a record that the noisy set leaves unused, with noise on that set's scale."""
    samples, r_s = clean_lead(record).cut(300, len(noise) // RATE_HZ)
    near_r = np.rint(RATE_HZ * r_s[:, None]).astype(int) + np.arange(-18, 19)
    qrs_rms = np.median(np.ptp(samples.take(near_r, mode="clip"), axis=1)) / np.sqrt(8)
    noise_rms = noise.reshape(-1, RATE_HZ).std(axis=1).mean()
    return Lead(samples + noise * qrs_rms / noise_rms / 10 ** (snr_db / 20), r_s)


def in_turn(kind: str, number: int) -> Floats:
    choices = list(noises(kind).values())
    return choices[number % len(choices)]
