from typing import Annotated

import numpy as np
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from pydantic import Field

from biosignal import InputError
from common.clock import validate_not_future, validate_year
from devices.calibration import MIN_LOADS, Outcome, Point, fit_points
from devices.models.base import HardwareRecord
from devices.models.device import Device
from devices.shapes import conform

MAX_POINTS = 5000


class Calibration(HardwareRecord):
    """Readings of known loads, and their fit. It never changes: void a wrong one and enter it again."""

    device = models.ForeignKey(Device, models.PROTECT, related_name="calibrations")
    performed_at = models.DateTimeField(
        "performed", default=timezone.now, validators=[validate_year, validate_not_future]
    )
    points = models.JSONField()
    notes = models.TextField(blank=True)

    fits = models.JSONField(editable=False)
    error_percent = models.FloatField("largest error (%)", editable=False)
    phase_error_deg = models.FloatField("largest phase error (°)", null=True, editable=False)
    r_squared = models.FloatField("R²", editable=False)
    passed = models.BooleanField(editable=False)
    failure = models.TextField("why it failed", blank=True, editable=False)

    parent_field = "device"

    def __str__(self) -> str:
        return f"Calibration of {self.performed_at.astimezone(self.zone):%Y-%m-%d}"

    def outcome(self) -> Outcome:
        return fit_points([Point(**point) for point in self.points])

    def validate(self) -> None:
        shape = Annotated[list[Point], Field(min_length=MIN_LOADS, max_length=MAX_POINTS)]
        self.points = conform("points", self.points, shape)
        try:
            outcome = self.outcome()
        except InputError as error:
            raise ValidationError({"points": str(error)}) from None
        phase_errors = np.abs(outcome.phase_error_deg[np.isfinite(outcome.phase_error_deg)])
        self.fits = [fit.model_dump() for fit in outcome.fits]
        self.error_percent = float(np.abs(outcome.error_percent).max())
        self.phase_error_deg = float(phase_errors.max()) if len(phase_errors) else None
        self.r_squared = outcome.r_squared
        self.failure = " ".join(self._failures())
        self.passed = not self.failure

    def _failures(self) -> list[str]:
        limits, failures = self.device.type, []
        if any(fit["gain"] <= 0 for fit in self.fits):
            failures.append("The readings do not rise with the load.")
        if self.error_percent > limits.max_error_percent:
            failures.append(f"The magnitude is out by more than {limits.max_error_percent:g}%.")
        if (self.phase_error_deg or 0) > limits.max_phase_error_deg:
            failures.append(f"The phase is out by more than {limits.max_phase_error_deg:g}°.")
        return failures
