"""Caches of what runs and observations say, day by day. All can be rebuilt, so none is audited."""

from django.db import models

from studies.models import Subject


class DaySummary(models.Model):
    """All of one subject's series on one day at their site, so that a page reads one row a day."""

    subject = models.ForeignKey(Subject, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    points = models.JSONField(default=dict)
    """A `series.Point` for each `series.Key`."""
    postures = models.CharField(max_length=24, blank=True)
    """For each hour on the clock, the initial of its main posture, or a space."""
    unusable = models.JSONField(default=dict)
    """For each kind of session that gave a recording with no result, the path of one such session."""
    devices = models.JSONField(default=dict)
    """For each source and place, the serial of the device that was used last."""

    class Meta:
        ordering = ["day"]
        constraints = [models.UniqueConstraint(fields=["subject", "day"], name="one_summary_a_day")]

    def __str__(self) -> str:
        return f"{self.subject} on {self.day}"


class Standing(models.Model):
    """Where a subject stands now, so that a list of subjects reads one row each."""

    subject = models.OneToOneField(Subject, models.PROTECT, primary_key=True, related_name="standing")
    first_day = models.DateField()
    last_day = models.DateField()
    last_usable_at = models.DateTimeField(null=True)
    """From a device. What was entered by hand counts only while no device has given anything."""
    overdue_at = models.DateTimeField(null=True)
    """When the next usable data are late, going by how often this subject's have come."""
    drift_sd = models.FloatField()
    """How far the worst headline lies on the wrong side of its baseline."""
    headlines = models.JSONField()
    """The fields of a `standing.Headline`, by the name of its sign."""
    spans = models.JSONField()
    """For each metric that has good points, the timestamps of the first and the last."""

    def __str__(self) -> str:
        return f"Standing of {self.subject}"


class StaleSpan(models.Model):
    """A note that a subject's summaries are out of date between two times, or throughout if there are none."""

    subject = models.ForeignKey(Subject, models.PROTECT, related_name="+")
    start = models.DateTimeField(null=True)
    end = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Stale days of {self.subject}"
