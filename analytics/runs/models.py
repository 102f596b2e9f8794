import gzip
import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, Self

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.db.models.functions import RowNumber

import biosignal
from accounts.models import User
from accounts.permissions import Permission
from biosignal.algorithms import NAMES, get_algorithm
from biosignal.analysis import check_params
from biosignal.corrections import Corrections
from biosignal.metrics import METRICS
from common import files
from common.fields import StoredFileField
from common.jobs import Job
from common.records import NOT_VOIDED, RecordQuerySet
from devices.correction import corrected_signals, corrected_sweep
from studies.blinding import blinded_sessions
from studies.models import Recording, Study, StudyRecord, Subject

SHORT_RUN_SAMPLES = 5_000_000
"""Up to this many samples a run takes a few seconds at most."""


def algorithm_choices() -> list[tuple[str, str]]:
    return [(name, name) for name in NAMES]


class RunQuerySet(RecordQuerySet["Run"]):
    def current(self) -> Self:
        return self.live().filter(superseded_at=None)

    def pending(self) -> Self:
        return self.current().filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING])

    def readable_by(self, user: User) -> Self:
        """Those whose results the user may see. Blinding hides what a run found, not that it ran."""
        return self.visible_to(user).exclude(recording__session__in=blinded_sessions(user))


class Run(Job, StudyRecord):
    """One algorithm on one recording, with all that went in. Another run can supersede it, but not alter it."""

    recording = models.ForeignKey(Recording, models.PROTECT, related_name="runs")
    algorithm = models.CharField(max_length=40, choices=algorithm_choices)
    version = models.CharField(max_length=20)
    input_sha256 = models.CharField("input SHA-256", max_length=64)
    channel_roles = models.JSONField(default=dict, blank=True)
    params = models.JSONField(default=dict, blank=True)
    overrides = models.JSONField(default=dict, blank=True)
    """Those of `params` that a person chose for this recording. Later runs keep them."""
    corrections = models.JSONField(default=dict, blank=True)
    calibration = models.JSONField(null=True, blank=True)
    reason = models.TextField(blank=True)
    supersedes = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="successors")
    superseded_at = models.DateTimeField("superseded", null=True, editable=False)

    usable = models.BooleanField(null=True, editable=False)
    result_sha256 = StoredFileField(blank=True)

    parent_field = "recording"
    write_permission = Permission.ANALYSE
    objects = RunQuerySet.as_manager()  # type: ignore[misc]

    class Meta(StudyRecord.Meta):
        constraints = [
            models.UniqueConstraint(
                fields=["recording", "algorithm"], condition=Q(superseded_at=None), name="one_current_run"
            )
        ]

    def __str__(self) -> str:
        return f"{self.algorithm} run"

    @property
    def title(self) -> str:
        return get_algorithm(self.algorithm).title

    @property
    def queue(self) -> str:
        return "short" if self.recording.n_samples <= SHORT_RUN_SAMPLES else "long"

    def read_result(self) -> biosignal.Result:
        """Of a run that is done. Reach it through `readable_by`, or blinding is broken."""
        with files.open_stored(self.result_sha256) as stored:
            return biosignal.Result.from_dict(json.loads(gzip.decompress(stored.read())))

    def perform(self) -> dict[str, Any]:
        corrections = Corrections.model_validate(self.corrections)
        signals = self.recording.read()
        if self.calibration and self.algorithm == "bis":
            signals = corrected_sweep(signals, self.calibration, self.channel_roles)
        elif self.calibration:
            signals = corrected_signals(signals, self.calibration)
        result = biosignal.analyze(self.algorithm, signals, self.channel_roles, self.params, corrections)
        packed = gzip.compress(json.dumps(result.to_dict(detail=True)).encode(), compresslevel=3, mtime=0)
        return {
            "version": result.version,
            "usable": result.usable,
            "result_sha256": files.store(packed),
            "measurements": list(_measurements(result)) if result.usable else [],
        }

    def finish(self, outcome: dict[str, Any]) -> dict[str, Any]:
        # Not audited one by one: the run's entry holds the hash of the result that they are copied from.
        rows = [Measurement(run=self, **fields) for fields in outcome.pop("measurements")]
        Measurement._base_manager.bulk_create(rows)
        return outcome


def _measurements(result: biosignal.Result) -> Iterator[dict[str, Any]]:
    """Beat-by-beat series have no window, and stay in the result's file."""
    plain = result.to_dict()
    for metric, value in plain["values"].items():
        yield {"metric": metric, "value": value}
    for metric, series in plain["series"].items():
        if metric in METRICS and series["window_s"]:
            for time_s, value in zip(series["t"], series["value"], strict=True):
                if value is not None:
                    yield {"metric": metric, "value": value, "time_s": time_s, "window_s": series["window_s"]}


class MeasurementQuerySet(RecordQuerySet["Measurement"]):
    def current(self) -> Self:
        return self.live().filter(run__superseded_at=None)

    def whole(self) -> Self:
        return self.filter(time_s=None)

    def windows(self) -> Self:
        return self.exclude(time_s=None)

    def one_a_session(self) -> "MeasurementQuerySet":
        """For each session, algorithm and metric, the latest recording's; a device's before a reference's.

        It starts a new query, unordered, so that no planner is tempted to rank again for each row.
        """
        rank = models.Window(
            RowNumber(),
            partition_by=["run__recording__session", "run__algorithm", "metric"],
            order_by=["run__recording__source", "-run__recording__offset_s", "-run__recording__created_at"],
        )
        firsts = self.order_by().annotate(rank=rank).filter(rank=1).values("pk")
        return MeasurementQuerySet(self.model).filter(pk__in=firsts)


class Measurement(StudyRecord):
    """A run's value for the whole recording, or for the window around `time_s`."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="measurements", db_index=False)
    metric = models.CharField(max_length=40)
    value = models.FloatField()
    time_s = models.FloatField(null=True)
    window_s = models.FloatField(null=True)

    parent_field = "run"
    objects = MeasurementQuerySet.as_manager()  # type: ignore[misc]

    class Meta(StudyRecord.Meta):
        indexes = [models.Index(fields=["run", "time_s", "metric"])]

    def __str__(self) -> str:
        return f"{METRICS[self.metric].label} {METRICS[self.metric].format(self.value)}"

    def get_absolute_url(self) -> str:
        return self.run.get_absolute_url()

    @classmethod
    def visibility(cls, user: User) -> Q:
        return super().visibility(user) & ~Q(run__recording__session__in=blinded_sessions(user))

    @property
    def unit(self) -> str:
        return METRICS[self.metric].unit

    @property
    def measured_at(self) -> datetime:
        return self.run.recording.started_at + timedelta(seconds=self.time_s or 0)


class AnalysisSetting(StudyRecord):
    """Parameters for an algorithm throughout a study, or for one of its subjects. Runs follow any change."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="+")
    subject = models.ForeignKey(Subject, models.PROTECT, null=True, blank=True, related_name="+")
    algorithm = models.CharField(max_length=40, choices=algorithm_choices)
    params = models.JSONField(default=dict, blank=True)

    parent_field = "study"
    write_permission = Permission.MANAGE

    def __str__(self) -> str:
        return f"{self.algorithm} settings for {self.subject or self.study}"

    @classmethod
    def visibility(cls, user: User) -> Q:
        """One subject's settings are as private as that subject."""
        return super().visibility(user) & (Q(subject=None) | Q(subject__in=Subject.objects.visible_to(user)))

    def validate(self) -> None:
        self.check_same_study("subject")
        validate_params(self.algorithm, self.params)
        same = {"study": self.study, "subject": self.subject, "algorithm": self.algorithm}
        if AnalysisSetting.objects.filter(NOT_VOIDED, **same).exclude(pk=self.pk).exists():
            raise ValidationError(f"There are {self} already. Change those.")


def validate_params(algorithm: str, params: Any) -> dict[str, Any]:
    """All the parameters, with their defaults filled in."""
    if not isinstance(params, dict):
        raise ValidationError({"params": "Give names and values."})
    try:
        return check_params(algorithm, params).model_dump(mode="json", exclude_none=True)
    except biosignal.InputError as error:
        raise ValidationError({"params": str(error)}) from error
