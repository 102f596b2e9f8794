from django.db import models

from accounts.models import User
from biosignal.kinds import KINDS
from common.fields import validate_code
from common.records import Record


def kind_choices() -> list[tuple[str, str]]:
    return [(name, kind.label) for name, kind in KINDS.items()]


class HardwareRecord(Record):
    """Anyone signed in may read it; only an admin may write it."""

    class Meta(Record.Meta):
        abstract = True

    @classmethod
    def visibility(cls, user: User) -> models.Q:
        return models.Q()


class DeviceType(HardwareRecord):
    code = models.SlugField(unique=True)
    name = models.CharField(max_length=100)
    kind = models.CharField("usual kind of session", max_length=30, choices=kind_choices)

    def __str__(self) -> str:
        return self.name


class Device(HardwareRecord):
    serial = models.CharField(max_length=64, unique=True, validators=[validate_code])
    type = models.ForeignKey(DeviceType, models.PROTECT, related_name="devices")

    def __str__(self) -> str:
        return self.serial
