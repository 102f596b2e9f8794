from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from django.core.exceptions import ValidationError
from django.db import models

from common.clock import validate_not_future
from common.fields import between, plausible, validate_code
from common.records import NOT_VOIDED
from studies.models.base import StudyRecord
from studies.models.study import Site, Study


class Subject(StudyRecord):
    """A participant, known by a code alone."""

    class Sex(models.TextChoices):
        FEMALE = "female"
        MALE = "male"
        OTHER = "other"

    study = models.ForeignKey(Study, models.PROTECT, related_name="subjects")
    site = models.ForeignKey(Site, models.PROTECT, related_name="subjects")
    code = models.CharField(
        max_length=40, validators=[validate_code], help_text="A pseudonym, such as HF-012. Never a name."
    )
    cohort = models.CharField(max_length=60, blank=True)
    birth_year = models.PositiveSmallIntegerField(null=True, blank=True, validators=between(1900, 2200))
    sex = models.CharField(max_length=10, choices=Sex, blank=True)
    height_cm = models.FloatField(
        "height (cm)",
        null=True,
        blank=True,
        validators=plausible("height_cm"),
        help_text="Stroke volume needs it.",
    )
    weight_kg = models.FloatField(
        "weight (kg)",
        null=True,
        blank=True,
        validators=plausible("weight_kg"),
        help_text="At enrolment. The cardiac index needs it.",
    )
    consented_at = models.DateTimeField("consented", validators=[validate_not_future])
    withdrawn_at = models.DateTimeField("withdrew", null=True, blank=True, validators=[validate_not_future])

    parent_field = "study"
    site_field = "site_id"

    class Meta(StudyRecord.Meta):
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint(
                fields=["study", "code"],
                condition=NOT_VOIDED,
                name="one_subject_a_code",
                violation_error_message="The study already has a subject with this code.",
            )
        ]

    def __str__(self) -> str:
        return self.code

    @property
    def zone(self) -> ZoneInfo:
        return self.site.zone

    def validate(self) -> None:
        self.check_same_study("site")
        if self.birth_year and self.birth_year > self.consented_at.astimezone(self.zone).year:
            raise ValidationError({"birth_year": "This is after the consent."})
        if self.withdrawn_at and self.withdrawn_at < self.consented_at:
            raise ValidationError({"withdrawn_at": "This is before the consent."})

    def validate_outcome(self) -> None:
        """Afterwards, because streamed data that a change puts outside consent move to quarantine by themselves."""
        self.check_none_before_consent(self.sessions, "started_at")
        if late := next(iter(self.data_after_withdrawal()), None):
            raise ValidationError({"withdrawn_at": f"“{late}” was recorded after this. Void that first."})

    def check_none_before_consent(self, rows: Any, time_field: str) -> None:
        """Consent cannot be moved past what was already entered."""
        if early := rows.live().filter(**{f"{time_field}__lt": self.consented_at}).first():
            fault = f"The {early._meta.verbose_name} “{early}” would precede it. Void that first."
            raise ValidationError({"consented_at": fault})

    def data_after_withdrawal(self) -> list[StudyRecord]:
        """The sessions that start after it; and in earlier ones, the recordings and references that pass it."""
        if not self.withdrawn_at:
            return []
        sessions = self.sessions.filter(NOT_VOIDED)
        earlier = sessions.filter(started_at__lt=self.withdrawn_at).prefetch_related(
            "recordings", "references"
        )
        recordings = (each for session in earlier for each in session.recordings.all() if not each.voided_at)
        overrunning = (each for each in recordings if each.runs_past(self.withdrawn_at))
        references = (each for session in earlier for each in session.references.all() if not each.voided_at)
        taken_later = (each for each in references if each.measured_at >= self.withdrawn_at)
        return [*sessions.filter(started_at__gte=self.withdrawn_at), *overrunning, *taken_later]

    def check_consent(self, field: str, moment: datetime) -> None:
        """Refuses data from before consent or after withdrawal, as an error on this field."""
        if moment < self.consented_at:
            raise ValidationError(
                {field: f"This is before {self} consented, on {self._local(self.consented_at)}."}
            )
        if self.withdrawn_at and moment >= self.withdrawn_at:
            raise ValidationError(
                {field: f"This is after {self} withdrew, on {self._local(self.withdrawn_at)}."}
            )

    def _local(self, moment: datetime) -> str:
        return f"{moment.astimezone(self.zone):%Y-%m-%d at %H:%M %Z}"
