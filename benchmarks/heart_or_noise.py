"""How often noise alone gets a heart rate, and how often a real heart gets none."""

from collections.abc import Iterable, Iterator
from unittest.mock import patch

import numpy as np

from benchmarks.harness import Figure, report
from benchmarks.limb_noise import DATA, KINDS, RATE_HZ, clean_lead, in_turn, mixed, noises, records
from biosignal import Channel, Recording, analyze, read
from biosignal.recording import Floats

LENGTHS_S, LEVELS_DB = (10, 30, 120), (12, 6, 0)
EXCERPTS_OF_A_HEART = 2
REFUSED, WARNED, PLAIN = range(3)
CLARITY = "biosignal.algorithms.ecg.evidence.MOTION_CLARITY"
CLARITIES = (10, 14, 20, 28, 40, 56)
# The other four stretches of motion overlap in pairs, so they stay together.
FIRST_HALF_OF_MOTION = ("100", "209")


def verdicts(
    algorithm: str,
    signals: Iterable[Floats],
    length_s: int,
    most: int | None = None,
    rate_hz: float = RATE_HZ,
) -> Floats:
    """What becomes of the first excerpts of each signal."""
    role, width, found = "ecg" if algorithm == "ecg" else "pulse", round(length_s * rate_hz), []
    for samples in signals:
        for first in range(0, len(samples) - width + 1, width)[:most]:
            recording = Recording("", (Channel(role, samples[first : first + width], rate_hz),))
            result = analyze(algorithm, recording, channels={role: role})
            is_warned = any("rhythmic movement" in warning for warning in result.warnings)
            found.append(REFUSED if not result.usable else WARNED if is_warned else PLAIN)
    return np.array(found)


def percent(name: str, is_so: Floats) -> Figure:
    return Figure(f"{name} ({is_so.sum()} of {len(is_so)})", 100 * is_so.mean(), "%")


def error_rates(length_s: int) -> Iterator[Figure]:
    for algorithm in ("ecg", "pat"):
        for kind, name in KINDS.items():
            found = verdicts(algorithm, noises(kind).values(), length_s)
            yield percent(f"{length_s} s, {algorithm}: {name} gets a rate", found != REFUSED)
            yield percent("    and no warning", found == PLAIN)
    hearts = {"clean": [clean_lead(record).samples for record in records()]} | {
        f"{snr_db} dB": [
            mixed(record, in_turn(kind, number), snr_db).samples
            for number, record in enumerate(records())
            for kind in KINDS
        ]
        for snr_db in LEVELS_DB
    }
    outcomes = {
        f"ecg: {name}": verdicts("ecg", some, length_s, EXCERPTS_OF_A_HEART) for name, some in hearts.items()
    }
    pulses = [read(path).channel("PPG").samples for path in sorted((DATA / "pat_bidmc").glob("*.edf"))]
    outcomes["pat: a real pulse"] = verdicts("pat", pulses, length_s, rate_hz=125)
    for name, found in outcomes.items():
        yield percent(f"{length_s} s, {name} is refused", found == REFUSED)
        yield percent("    or else warned of", found == WARNED)


def left_out() -> Iterator[Figure]:
    """Chooses the bar against motion on half of the noise and the subjects, and scores it on the rest."""
    table = []
    for half in (0, 1):
        motion = [n for record, n in noises("em").items() if (record in FIRST_HALF_OF_MOTION) == half]
        people = records()[12 * half : 12 * (half + 1)]
        hearts = [
            mixed(record, noise, 6).samples for record in people for noise in motion[:: len(motion) // 2]
        ]
        errors = []
        for clarity in CLARITIES:
            with patch(CLARITY, clarity):
                errors.append(
                    (verdicts("ecg", motion, 30) != REFUSED, verdicts("ecg", hearts, 30, 2) == REFUSED)
                )
        table.append(errors)
    chosen = [np.argmin([fooled.mean() + refused.mean() for fooled, refused in errors]) for errors in table]
    print(f"The halves choose a clarity of {CLARITIES[chosen[0]]} and {CLARITIES[chosen[1]]}.")
    fooled, refused = map(np.concatenate, zip(table[0][chosen[1]], table[1][chosen[0]], strict=True))
    yield percent("30 s, left out: electrode motion gets a rate", fooled)
    yield percent("30 s, left out: a heart 6 dB above it is refused", refused)


def measure() -> list[Figure]:
    return [*(figure for length_s in LENGTHS_S for figure in error_rates(length_s)), *left_out()]


if __name__ == "__main__":
    raise SystemExit(report(measure()))
