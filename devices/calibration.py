"""Fits a device's readings of known loads, and corrects its recordings by that fit.

At each frequency, true magnitude = gain × reading + offset, and true phase = reading + a phase offset.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from biosignal import InputError, Recording, units
from biosignal.analysis import assign_roles
from biosignal.recording import Channel, Floats
from devices.shapes import Frequency, Shape

MIN_LOADS = 3  # a line passes through any two, so two could never fail
WITHOUT_BASELINE = re.compile(r"^d ?z|ipg|pulse", re.IGNORECASE)


class Point(Shape):
    """One reading of a load: a resistor, alone or in parallel with a capacitor and its series resistor."""

    frequency_hz: Frequency
    resistor_ohm: float = Field(ge=0.01, le=1e7)
    capacitor_nf: float | None = Field(None, ge=1e-3, le=1e7)
    series_ohm: float = Field(0, ge=0, le=1e7)
    magnitude_ohm: float = Field(ge=1e-3, le=1e8)
    phase_deg: float | None = Field(None, ge=-180, le=180, description="Negative for a capacitive load.")

    @property
    def true_ohm(self) -> complex:
        if not self.capacitor_nf:
            return complex(self.resistor_ohm)
        branch_ohm = self.series_ohm + 1 / (2j * np.pi * self.frequency_hz * self.capacitor_nf * 1e-9)
        return self.resistor_ohm * branch_ohm / (self.resistor_ohm + branch_ohm)


class Fit(Shape):
    frequency_hz: float
    gain: float
    offset_ohm: float
    phase_deg: float


@dataclass(frozen=True)
class Outcome:
    """The fits, and for each point its true magnitude and what error is left after them."""

    fits: list[Fit]
    true_ohm: Floats
    error_percent: Floats
    phase_error_deg: Floats
    """NaN where no phase was read."""

    @property
    def r_squared(self) -> float:
        residual_ohm = self.true_ohm * self.error_percent / 100
        return float(1 - np.mean(residual_ohm**2) / self.true_ohm.var())


def fit_points(points: Sequence[Point]) -> Outcome:
    frequency_hz = np.array([point.frequency_hz for point in points])
    true = np.array([point.true_ohm for point in points])
    true_ohm, read_ohm = np.abs(true), np.array([point.magnitude_ohm for point in points])
    read_deg = np.array([point.phase_deg for point in points], float)
    lag = np.exp(1j * (np.angle(true) - np.radians(read_deg)))  # as a rotation, so that ±180° is no edge
    fits, error_percent, phase_error_deg = [], np.empty(len(points)), np.empty(len(points))
    for hz in np.unique(frequency_hz):
        here = frequency_hz == hz
        if len(np.unique(true_ohm[here].round(6))) < MIN_LOADS:
            raise InputError(f"At {hz:,.0f} Hz, measure at least {MIN_LOADS} loads of different sizes.")
        # Each row is divided by its load, because the tolerance is relative.
        design = np.c_[read_ohm[here], np.ones(here.sum())] / true_ohm[here, None]
        line = np.linalg.lstsq(design, np.ones(here.sum()))[0]
        phase = np.angle(np.nansum(lag[here]))
        error_percent[here] = 100 * (design @ line - 1)
        phase_error_deg[here] = np.angle(np.exp(1j * phase) * lag[here].conj(), deg=True)
        fits.append(Fit(frequency_hz=hz, gain=line[0], offset_ohm=line[1], phase_deg=np.degrees(phase)))
    return Outcome(fits, true_ohm, error_percent, phase_error_deg)


def corrected_signals(recording: Recording, calibration: Mapping[str, Any]) -> Recording:
    """With its impedance channels corrected. `calibration` is from `Device.calibration_at`."""
    frequency_hz = calibration["frequency_hz"] or calibration["fits"][0]["frequency_hz"]
    gain, offset_ohm, _ = _at(calibration["fits"], frequency_hz)
    return replace(
        recording, channels=tuple(_correct_signal(each, gain, offset_ohm) for each in recording.channels)
    )


def corrected_sweep(
    recording: Recording, calibration: Mapping[str, Any], given_roles: Mapping[str, str]
) -> Recording:
    """With the very columns corrected that `bis` will read."""
    labels = assign_roles("bis", recording, given_roles)
    by_role = {role: recording.channel(label) for role, label in labels.items()}
    corrected = {channel.label: channel for channel in _correct_sweep(by_role, calibration["fits"])}
    return replace(recording, channels=tuple(corrected.get(each.label, each) for each in recording.channels))


def _at(fits: Sequence[Mapping[str, float]], frequency_hz: Any) -> list[Any]:
    """Gain, offset and phase: straight between the fitted frequencies on a log scale, and level beyond them."""
    known = np.log([fit["frequency_hz"] for fit in fits])
    wanted = np.log(np.maximum(frequency_hz, 1))
    return [
        np.interp(wanted, known, [fit[name] for fit in fits]) for name in ("gain", "offset_ohm", "phase_deg")
    ]


def _correct_signal(channel: Channel, gain: float, offset_ohm: float) -> Channel:
    to_ohm = units.factor(channel.unit, "Ω")
    if not to_ohm and not units.factor(channel.unit, "Ω/s"):
        return channel
    # A derivative or a pulse has lost its baseline, and the offset with it.
    offset = offset_ohm / to_ohm if to_ohm and not WITHOUT_BASELINE.search(channel.label) else 0
    return replace(channel, samples=gain * channel.samples + offset)


def _correct_sweep(by_role: Mapping[str, Channel], fits: Sequence[Mapping[str, float]]) -> list[Channel]:
    from biosignal.algorithms.bis.sweep import in_hertz  # SciPy is too slow to import at every start

    def size(role: str, unit: str) -> float:
        return units.factor(by_role[role].unit, unit) or 1

    gain, offset_ohm, phase_deg = _at(fits, in_hertz(by_role["frequency"]))
    values = {}
    if {"resistance", "reactance"} <= by_role.keys():
        r_ohm, x_ohm = (by_role[role].samples * size(role, "Ω") for role in ("resistance", "reactance"))
        angle = np.arctan2(x_ohm, r_ohm) + _lag_sign(x_ohm) * np.radians(phase_deg)
        z_ohm = gain * np.hypot(r_ohm, x_ohm) + offset_ohm
        values["resistance"] = z_ohm * np.cos(angle) / size("resistance", "Ω")
        values["reactance"] = z_ohm * np.sin(angle) / size("reactance", "Ω")
    if "magnitude" in by_role:
        values["magnitude"] = gain * by_role["magnitude"].samples + offset_ohm / size("magnitude", "Ω")
    if "phase" in by_role:
        read = by_role["phase"].samples
        values["phase"] = read + _lag_sign(read) * phase_deg / size("phase", "°")
    return [replace(by_role[role], samples=samples) for role, samples in values.items()]


def _lag_sign(values: Floats) -> int:
    """Tissue is capacitive, so a file whose reactance or phase is mostly positive has turned the sign."""
    return -1 if np.sum(values > 0) > np.sum(values < 0) else 1
