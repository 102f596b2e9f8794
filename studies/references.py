"""Whether a session has a reference."""

from collections.abc import Callable

from django.db.models import Exists, OuterRef, Q

from common.records import NOT_VOIDED
from studies.models import Recording, Reference

OTHER_REFERENCES: list[Callable[[], Exists]] = []
"""An app that keeps another kind of reference adds its test of a session here."""


def has_reference() -> Q:
    of_session = Q(NOT_VOIDED, session=OuterRef("pk"))
    typed = Reference.objects.filter(of_session)
    recorded = Recording.objects.filter(of_session, source=Recording.Source.REFERENCE)
    return Q(Exists(typed), Exists(recorded), *(has_one() for has_one in OTHER_REFERENCES), _connector=Q.OR)
