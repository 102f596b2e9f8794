"""What spoils a real recording. Each function returns a new array."""

from collections.abc import Sequence

import numpy as np

from biosignal.dsp.filters import bandpass
from biosignal.recording import Floats

Spans = Sequence[tuple[float, float]]
"""`(start, end)` pairs, in seconds."""

MOTION_BAND_HZ = (0.5, 12.0)
MOTION_RAMP_S = 0.15


def add_noise(
    rng: np.random.Generator,
    samples: Floats,
    rate_hz: float,
    snr_db: float,
    *,
    peak_to_peak: float | None = None,
    band_hz: tuple[float, float] | None = None,
) -> Floats:
    """Gaussian noise, white unless given a band, with an rms `snr_db` below the beat's peak-to-peak height.

    That height is the whole signal's unless given.
    """
    if len(samples) < 2:
        return samples.copy()
    height = np.ptp(samples) if peak_to_peak is None else peak_to_peak
    return samples + height * 10 ** (-snr_db / 20) * _unit_noise(rng, len(samples), rate_hz, band_hz)


def add_motion(
    rng: np.random.Generator, samples: Floats, rate_hz: float, spans: Spans, rms: float | None = None
) -> Floats:
    """Swings that swamp the signal within each span: by default their rms is twice its whole range."""
    moved = samples.copy()
    for start_s, end_s in spans:
        part = moved[round(start_s * rate_hz) : round(end_s * rate_hz)]
        if len(part) > 1:
            from_edge_s = np.minimum(np.arange(len(part)), np.arange(len(part))[::-1]) / rate_hz
            height = np.minimum(from_edge_s / MOTION_RAMP_S, 1) * (
                2 * np.ptp(samples) if rms is None else rms
            )
            part += height * _unit_noise(rng, len(part), rate_hz, MOTION_BAND_HZ)
    return moved


def add_dropouts(samples: Floats, rate_hz: float, spans: Spans, fill: float = np.nan) -> Floats:
    """Loses the samples within each span. Some devices write zeros there instead."""
    dropped = samples.copy()
    for start_s, end_s in spans:
        dropped[round(start_s * rate_hz) : round(end_s * rate_hz)] = fill
    return dropped


def _unit_noise(
    rng: np.random.Generator, length: int, rate_hz: float, band_hz: tuple[float, float] | None
) -> Floats:
    if band_hz is None:
        return rng.standard_normal(length)
    # The filter's ends are not typical of it, so they are made longer and cut off.
    margin = int(2 * rate_hz / band_hz[0])
    noise = bandpass(rng.standard_normal(length + 2 * margin), rate_hz, *band_hz)[margin : margin + length]
    return noise / (noise.std() or 1)
