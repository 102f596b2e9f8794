"""How the sensor sits on the ankle, the paper's thresholds, and the wearer's clock."""

from datetime import datetime
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field

from biosignal.algorithms.base import Params

AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}


def _from_text(direction: Any) -> Any:
    """Takes "-y" and "0, -1, 0" as well as three numbers."""
    if not isinstance(direction, str):
        return direction
    text = direction.strip("()[] ").lower()
    if axis := AXES.get(text.lstrip("+-")):
        return tuple(-part if text.startswith("-") else part for part in axis)
    return text.split(",")


def _not_zero(direction: tuple[float, float, float]) -> tuple[float, float, float]:
    if not any(direction):
        raise ValueError("a direction cannot be zero")
    return direction


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as Europe/Madrid") from None
    return name


Direction = Annotated[tuple[float, float, float], BeforeValidator(_from_text), AfterValidator(_not_zero)]


class PostureParams(Params):
    shin: Direction = Field((0.0, -1.0, 0.0), description="Down the shin, in the sensor's frame")
    foot: Direction = Field((-1.0, 0.0, 0.0), description="Along the foot, in the sensor's frame")
    rotation: Literal["sensor_to_earth", "earth_to_sensor"] = Field(
        "sensor_to_earth", description="Which way the quaternions rotate"
    )
    lying_deg: float = Field(56.25, gt=0, lt=180, description="A shin further from straight down is lying")
    turn_deg: float = Field(30, gt=0, le=180, description="A foot that turned this far is active")
    active_variance: float = Field(
        0.0025, gt=0, le=1, description="A reading that varies this much is active"
    )
    settle_min: float = Field(25, ge=0, le=240, description="Impedance is left out this long after a change")
    interval_min: float | None = Field(
        None, gt=0, le=1440, description="Between readings; if left out, as in the file, or else 15"
    )
    started_at: datetime | None = Field(None, description="When the recording began, to split it into days")
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = Field(
        None, description="The wearer's, such as Europe/Madrid"
    )
