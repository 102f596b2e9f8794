"""Demodulates a receiver's raw voltage, with no clock shared with the transmitter."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from biosignal.dsp.beats import evenly_picked
from biosignal.dsp.filters import lowpass
from biosignal.dsp.segments import runs
from biosignal.recording import Channel, Floats

OUTPUT_RATE_HZ = 375.0
IMPEDANCE_CORNER_HZ, ECG_CORNER_HZ = 4.4, 30.0
MIN_CYCLES_PER_BLOCK = 4
CHUNK_BLOCKS = 4096
SILENT = 0.05
"""A carrier under this share of its usual strength has dropped out."""

PROBE_S, PROBES = 0.1, 24
RAW_RATE_HZ, LOWEST_CARRIER_HZ = 2000, 400
"""A carrier is sought unasked only above these, which keeps mains hum and its first harmonics out."""
MISTUNING = 0.02
LINE_OVER_FLOOR = 1000


class Demodulated(NamedTuple):
    amplitude: Channel
    """The carrier's rms, in the raw channel's unit."""
    ecg: Channel


def find_carrier(raw: Channel, near_hz: float | None = None) -> float | None:
    """The frequency of a carrier near `near_hz`; or, without it, of one that is most of the signal."""
    samples, rate_hz = raw.on_grid()
    width = max(round(PROBE_S * rate_hz), round(4 * rate_hz / MISTUNING / (near_hz or rate_hz)))
    if len(samples) < width or (near_hz is None and rate_hz < RAW_RATE_HZ):
        return None
    probes = evenly_picked(samples[: len(samples) // width * width].reshape(-1, width), PROBES)
    probes = probes[np.isfinite(probes).all(axis=1)]
    if not len(probes):
        return None
    hz, power = signal.periodogram(probes, rate_hz, "hann")
    power = power.mean(axis=0)
    is_sought = np.abs(hz / near_hz - 1) <= MISTUNING if near_hz else hz >= LOWEST_CARRIER_HZ
    peak = int(np.argmax(power * is_sought))
    line = slice(max(peak - 2, 0), peak + 3)
    is_plain = near_hz is not None or power[line].sum() > power.sum() / 2
    if not (is_plain and is_sought[peak] and power[peak] > LINE_OVER_FLOOR * np.median(power)):
        return None
    return float(np.average(hz[line], weights=power[line]))


def lock_in(raw: Channel, carrier_hz: float) -> Demodulated:
    """Both near 375 Hz. Memory beyond the raw samples is that of the output alone.

    Mixing, filtering and thinning are one product of each block with a few fixed waves. A triangular window
    over two blocks keeps the carrier's image from folding back. Taking the magnitude before the slow filter
    makes the phase, and a crystal that is off by many hertz, of no account.
    """
    samples, rate_hz = raw.on_grid()
    block = round(rate_hz / min(OUTPUT_RATE_HZ, carrier_hz / MIN_CYCLES_PER_BLOCK))
    offsets = np.arange(-block, block)
    radians = 2 * np.pi * carrier_hz / rate_hz * offsets
    window = (1 - np.abs(offsets) / block) / block
    waves = (window * np.array([np.cos(radians), np.sin(radians), np.ones(2 * block)])).T
    halves = np.hstack([waves[:block], waves[block:]])

    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    sums = np.empty((len(blocks), halves.shape[1]))
    with np.errstate(invalid="ignore"):
        for first in range(0, len(blocks), CHUNK_BLOCKS):
            sums[first : first + CHUNK_BLOCKS] = blocks[first : first + CHUNK_BLOCKS] @ halves
        whole = sums[:-1, :3] + sums[1:, 3:]
    in_phase, quadrature, baseband = np.vstack([whole[:1], whole]).T
    amplitude = np.sqrt(2) * np.hypot(in_phase, quadrature)

    is_heard = np.isfinite(amplitude)
    is_silent = amplitude <= SILENT * np.quantile(amplitude[is_heard], 0.9) if is_heard.any() else is_heard
    # The blocks at a dropout's edges hold only part of the carrier.
    is_heard &= ~ndimage.binary_dilation(is_silent, iterations=2)
    slow = replace(raw, rate_hz=rate_hz / block, times_s=None)
    return Demodulated(
        replace(slow, samples=_filtered(amplitude, is_heard, rate_hz / block, IMPEDANCE_CORNER_HZ)),
        replace(slow, samples=_filtered(baseband, is_heard, rate_hz / block, ECG_CORNER_HZ)),
    )


def _filtered(samples: Floats, is_heard: np.ndarray, rate_hz: float, corner_hz: float) -> Floats:
    filtered = np.full(len(samples), np.nan)
    for first, last in runs(is_heard):
        filtered[first:last] = lowpass(samples[first:last], rate_hz, corner_hz)
    return filtered
