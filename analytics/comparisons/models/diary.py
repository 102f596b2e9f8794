from datetime import timedelta

from django.core.exceptions import ValidationError
from django.db import models

from analytics.comparisons.models.comparison import ANKLE
from common.clock import validate_not_future
from common.records import NOT_VOIDED
from studies.models import Recording, StudyRecord, Subject


class DiaryEntry(StudyRecord):
    """A stretch of time that the subject wrote down as spent in one posture."""

    class Posture(models.TextChoices):
        LYING = "lying"
        SITTING = "sitting"
        ACTIVE = "active"

    subject = models.ForeignKey(Subject, models.PROTECT, related_name="+")
    posture = models.CharField(max_length=10, choices=Posture)
    starts_at = models.DateTimeField("from")
    ends_at = models.DateTimeField("until", validators=[validate_not_future])

    parent_field = "subject"

    class Meta(StudyRecord.Meta):
        ordering = ["starts_at", "id"]
        verbose_name_plural = "diary entries"

    def __str__(self) -> str:
        return f"{self.get_posture_display()} from {self.starts_at.astimezone(self.zone):%Y-%m-%d %H:%M}"

    def check_open(self) -> None:
        """An entry is the reference of the sessions that it covers, so it is signed with them."""
        super().check_open()
        if self.starts_at and self.ends_at:
            self._check_sessions_open()

    def validate(self) -> None:
        if self.ends_at <= self.starts_at:
            raise ValidationError({"ends_at": "This is not after the start."})
        self.subject.check_consent("starts_at", self.starts_at)
        if self.subject.withdrawn_at and self.ends_at > self.subject.withdrawn_at:
            raise ValidationError({"ends_at": f"This is after {self.subject} withdrew."})
        others = DiaryEntry.objects.filter(NOT_VOIDED, subject=self.subject).exclude(pk=self.pk)
        if clash := others.filter(starts_at__lt=self.ends_at, ends_at__gt=self.starts_at).first():
            raise ValidationError({"starts_at": f"This overlaps the entry “{clash}”."})
        self._check_sessions_open()

    def _check_sessions_open(self) -> None:
        signed = Recording.objects.live().with_parents().exclude(session__signed_at=None)
        for recording in signed.filter(session__subject=self.subject, session__kind=ANKLE):
            ended_at = recording.started_at + timedelta(seconds=recording.duration_s or 0)
            if recording.started_at < self.ends_at and self.starts_at <= ended_at:
                recording.session.check_open()
