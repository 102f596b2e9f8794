from django.db.models import Exists, OuterRef, Q

from common.records import NOT_VOIDED
from studies.models import Recording, Reference


def has_reference() -> Q:
    """Of a session: it has a typed reference, or a reference recording."""
    of_session = Q(NOT_VOIDED, session=OuterRef("pk"))
    typed = Reference.objects.filter(of_session)
    recorded = Recording.objects.filter(of_session, source=Recording.Source.REFERENCE)
    return Q(Exists(typed)) | Q(Exists(recorded))
