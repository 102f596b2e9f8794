"""What goes into a run, as the study's records have it now."""

from collections.abc import Mapping
from typing import Any

from django.db.models import F, Q

from analytics.runs.models import AnalysisSetting, validate_params
from biosignal.algorithms import get_algorithm
from common.records import NOT_VOIDED
from devices.models import Device
from studies.models import Recording


def params_for(recording: Recording, algorithm: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The facts on record, under the study's settings, under the subject's, under the overrides."""
    taken = get_algorithm(algorithm).params.model_fields
    params = {name: fact for name, fact in _facts(recording).items() if name in taken and fact is not None}
    subject = recording.session.subject
    settings = AnalysisSetting.objects.filter(
        NOT_VOIDED, Q(subject=None) | Q(subject=subject), study=subject.study_id, algorithm=algorithm
    )
    for setting in settings.order_by(F("subject").asc(nulls_first=True)):
        params |= setting.params
    return validate_params(algorithm, params | dict(overrides))


def calibration_for(recording: Recording) -> dict[str, Any] | None:
    """The one in force when the data were taken."""
    device = _device(recording)
    return device.calibration_at(recording.started_at) if device else None


def _device(recording: Recording) -> Device | None:
    return recording.session.device if recording.source == Recording.Source.DEVICE else None


def _facts(recording: Recording) -> dict[str, Any]:
    """Each goes to the algorithms that have a parameter of its name."""
    session, device = recording.session, _device(recording)
    top_rate_hz = max(channel["rate_hz"] or 0 for channel in recording.channels)
    return {
        **(device.analysis_params(recording.started_at, top_rate_hz) if device else {}),
        "height_cm": session.subject.height_cm,
        "weight_kg": session.subject.weight_kg,
        "length_cm": session.length_cm,
        "path_length_cm": session.path_length_cm,
        "started_at": recording.started_at.astimezone(session.zone).isoformat(),
        "time_zone": session.zone.key,
    }
