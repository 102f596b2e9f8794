"""Complex impedance against frequency, from whichever pair of columns a file has."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from biosignal.algorithms.base import Params
from biosignal.algorithms.bis.cole import Complex
from biosignal.errors import InputError
from biosignal.recording import Channel, Floats
from biosignal.units import factor

PAIRS = (("resistance", "reactance"), ("magnitude", "phase"), ("vm", "vp"))
# Tissue is swept to 50 kHz at the least and to 2 MHz at the most, so small bare numbers are kilohertz.
MAX_BARE_KHZ = 2000
SAME_MAGNITUDE_SHARE = 0.05


class BisParams(Params):
    max_residual_percent: float = Field(
        1, gt=0, le=20, description="A fit with a larger rms error is refused"
    )
    sense_ohm: float | None = Field(None, gt=0, description="The front end's reference resistor, Rs")
    vm_v_per_decade: float | None = Field(
        None, description="The slope of Vm against log10 |K|, from calibration"
    )
    vm_offset_v: float = Field(0, description="Vm where |K| is 1")
    vdd_v: float = Field(3, gt=0, le=15, description="The front end's supply, at which Vp means 180°")


@dataclass(frozen=True, eq=False)
class Sweep:
    frequency_hz: Floats
    """Rising."""
    readings: list[Complex]
    """Each way to read the file's signs and units as an impedance, the likeliest first."""
    warnings: list[str]


def front_end_impedance_ohm(vm_v: Floats, vp_v: Floats, params: BisParams) -> Complex:
    """Z = Rs |K| ∠θ, from the outputs of the magnitude and phase detectors."""
    if not (params.sense_ohm and params.vm_v_per_decade):
        raise InputError(
            "Turning Vm and Vp into an impedance needs the parameters sense_ohm and vm_v_per_decade."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        gain = 10 ** ((vm_v - params.vm_offset_v) / params.vm_v_per_decade)
        return np.asarray(params.sense_ohm * gain * np.exp(1j * np.pi * vp_v / params.vdd_v), complex)


def read_sweep(channels: Mapping[str, Channel], params: BisParams) -> Sweep:
    pair = next(pair for pair in PAIRS if set(pair) <= channels.keys())
    frequency, first, second = channels["frequency"], channels[pair[0]], channels[pair[1]]
    if not len(frequency.samples) == len(first.samples) == len(second.samples):
        raise InputError(f"{first.label!r} and {second.label!r} need one value for each frequency.")
    warnings: list[str] = []

    def values(channel: Channel, unit: str, bare: str | None = None) -> Floats:
        scale = factor(channel.unit or bare or unit, unit)
        if scale is None:
            raise InputError(f"The unit of {channel.label!r} is {channel.unit!r}, which is not like {unit}.")
        if not channel.unit:
            warnings.append(
                f"The file states no unit for {channel.label!r}, so it was read as {bare or unit}."
            )
        return scale * np.where(np.isfinite(channel.samples), channel.samples, np.nan).astype(float)

    if factor(frequency.unit, "rad/s"):
        frequency_hz = values(frequency, "rad/s") / (2 * np.pi)
    else:
        frequency_hz = values(frequency, "Hz", _bare_unit(frequency))
    if "resistance" in pair:
        readings = [values(first, "Ω") + 1j * values(second, "Ω")]
        if (magnitude := channels.get("magnitude")) and _contradicts(magnitude, readings[0]):
            warnings.append(
                f"{first.label!r} and {second.label!r} do not add up to {magnitude.label!r}. If they are a "
                "converter's counts, choose the channels for magnitude and phase."
            )
    elif "magnitude" in pair:
        magnitude_ohm = values(first, "Ω")
        # Only one of degrees and radians can fit, as the fall in magnitude fixes the phase.
        phases = [values(second, "rad")] if second.unit else [np.radians(second.samples), second.samples]
        readings = [magnitude_ohm * np.exp(1j * np.where(np.isfinite(rad), rad, np.nan)) for rad in phases]
    else:
        readings = [front_end_impedance_ohm(values(first, "V"), values(second, "V"), params)]

    # Devices write a skipped frequency as a blank or as zeros.
    is_measured = (frequency_hz > 0) & np.isfinite(readings[0]) & (readings[0] != 0)
    if n_skipped := int((~is_measured).sum()):
        warnings.append(f"{n_skipped} of {len(is_measured)} frequencies have no reading.")
    kept = np.flatnonzero(is_measured)[np.argsort(frequency_hz[is_measured])]
    likelier = [_capacitive(z[kept]) for z in readings]
    return Sweep(frequency_hz[kept], [*likelier, *(z.conj() for z in likelier)], warnings)


def in_hertz(frequency: Channel) -> Floats:
    """As `read_sweep` takes it. A unit that is no frequency's is left for that to refuse."""
    if rad_s := factor(frequency.unit, "rad/s"):
        return rad_s * frequency.samples / (2 * np.pi)
    return (factor(frequency.unit or _bare_unit(frequency), "Hz") or 1) * frequency.samples


def _bare_unit(frequency: Channel) -> str:
    return "Hz" if (frequency.samples > MAX_BARE_KHZ).any() else "kHz"


def _contradicts(magnitude: Channel, z_ohm: Complex) -> bool:
    magnitude_ohm = (factor(magnitude.unit, "Ω") or 1) * magnitude.samples
    if len(magnitude_ohm) != len(z_ohm):
        return False
    with np.errstate(invalid="ignore"):
        return bool(
            np.mean(np.abs(np.abs(z_ohm) - magnitude_ohm) > SAME_MAGNITUDE_SHARE * magnitude_ohm) > 0.5
        )


def _capacitive(z: Complex) -> Complex:
    """With the sign that makes the phase lag where the magnitude falls, as it does in any passive circuit."""
    return z if np.angle(z[1:]) @ np.diff(np.log(np.abs(z))) >= 0 else z.conj()
