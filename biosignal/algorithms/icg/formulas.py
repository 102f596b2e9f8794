"""Stroke volume from the impedance waveform, and the parameters that it needs."""

from typing import Literal

from pydantic import Field

from biosignal.algorithms.base import Params
from biosignal.recording import Floats

THORAX_SHARE_OF_HEIGHT = 0.17
SRAMEK_DIVISOR = 4.25


class IcgParams(Params):
    height_cm: float | None = Field(None, ge=50, le=250, description="The subject's height")
    weight_kg: float | None = Field(
        None, ge=2, le=400, description="The subject's weight, for the cardiac index"
    )
    length_cm: float | None = Field(
        None, ge=5, le=80, description="Between the sensing electrodes; 17% of the height if left out"
    )
    formula: Literal["kubicek", "sramek"] = Field("kubicek", description="The stroke-volume formula")
    resistivity_ohm_cm: float = Field(135, ge=50, le=300, description="Of blood, in Kubicek's formula")
    sv_scale: float = Field(
        1, ge=0.1, le=10, description="Multiplies stroke volume, to match a subject to one Doppler reading"
    )
    z0_ohm: float | None = Field(
        None, ge=1, le=2000, description="The base impedance, for a file that does not hold it"
    )

    @property
    def thorax_cm(self) -> float | None:
        return self.length_cm or (self.height_cm and THORAX_SHARE_OF_HEIGHT * self.height_cm)


def stroke_volume_ml(
    params: IcgParams, z0_ohm: Floats | float, dzdt_max_ohm_s: Floats | float, lvet_s: Floats | float
) -> Floats | float:
    """NaN if the parameters give neither a length nor a height."""
    length_cm = params.thorax_cm or float("nan")
    is_sramek = params.formula == "sramek"
    volume_ml = (
        length_cm**3 / SRAMEK_DIVISOR if is_sramek else params.resistivity_ohm_cm * length_cm**2 / z0_ohm
    )
    return params.sv_scale * volume_ml * dzdt_max_ohm_s / z0_ohm * lvet_s


def body_surface_m2(height_cm: float, weight_kg: float) -> float:
    """Du Bois's formula."""
    return 0.007184 * height_cm**0.725 * weight_kg**0.425
