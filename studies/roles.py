"""What each role in a study may do. Every role may read."""

from django.db import models

from accounts.permissions import Permission


class Role(models.TextChoices):
    INVESTIGATOR = "investigator"
    COORDINATOR = "coordinator"
    CLINICIAN = "clinician"
    MONITOR = "monitor"


GRANTS: dict[str, set[Permission]] = {
    Role.INVESTIGATOR: set(Permission) - {Permission.ADMINISTER},
    Role.COORDINATOR: {
        Permission.ENTER,
        Permission.OBSERVE,
        Permission.ANALYSE,
        Permission.DOWNLOAD,
        Permission.EXPORT,
        Permission.AUDIT,
    },
    Role.CLINICIAN: {Permission.OBSERVE, Permission.ANALYSE, Permission.REVIEW},
    Role.MONITOR: {Permission.QUERY, Permission.DOWNLOAD, Permission.AUDIT},
}
