from datetime import timedelta

from django.utils import timezone

from common.jobs.schedule import every
from studies.intake import services
from studies.intake.models import Upload

LONGEST_WAIT = timedelta(days=7)


@every(seconds=3600)
def discard_forgotten_uploads() -> None:
    """Their headers may name people, and they are outside backups and the audit trail."""
    for upload in Upload.objects.filter(created_at__lt=timezone.now() - LONGEST_WAIT).only("pk"):
        services.discard(upload)
