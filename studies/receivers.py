from typing import Any

from django.core.exceptions import ValidationError
from django.dispatch import receiver

from common.writes import record_written
from studies.models import Membership, Site, Subject
from studies.roles import Role


@receiver(record_written, sender=Membership)
def keep_an_investigator(record: Membership, **_: Any) -> None:
    if not Membership.objects.live().filter(study=record.study, role=Role.INVESTIGATOR, site=None).exists():
        raise ValidationError("A study needs an investigator for all its sites. Add another one first.")


@receiver(record_written, sender=Site)
def keep_sites_in_use(record: Site, **_: Any) -> None:
    if record.voided_at and Subject.objects.live().filter(site=record).exists():
        raise ValidationError("This site has subjects. Move them to another site first.")
    if not Site.objects.live().filter(study=record.study).exists():
        raise ValidationError("A study needs a site. Add another one first.")
