from typing import Any

from django.db import models

from accounts.models import User
from common.fields import between
from common.records import Record


def figure_field(
    label: str, low: float, high: float, **options: Any
) -> "models.FloatField[float | None, float | None]":
    return models.FloatField(label, null=True, blank=True, validators=between(low, high), **options)


class HardwareRecord(Record):
    """Anyone signed in may read it; only an admin may write it."""

    class Meta(Record.Meta):
        abstract = True

    @classmethod
    def visibility(cls, user: User) -> models.Q:
        return models.Q()
