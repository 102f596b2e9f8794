from accounts.models import User
from analytics.runs.models import Measurement
from biosignal import agree
from biosignal.agreement.summary import Agreement
from studies.models import Reference, Study


def study_agreement(user: User, study: Study, metric: str) -> Agreement:
    """Each session's device value against its latest reference."""
    references = (
        Reference.objects.visible_to(user).live().filter(session__subject__study=study, metric=metric)
    )
    reference_of = dict(references.values_list("session", "value"))
    measured = Measurement.objects.visible_to(user).current().whole()
    measured = measured.filter(
        run__recording__session__in=reference_of, run__recording__source="device", metric=metric
    )
    rows = measured.one_a_session().values_list(
        "run__recording__session", "value", "run__recording__session__subject"
    )
    return agree(
        [reference_of[row[0]] for row in rows], [row[1] for row in rows], [str(row[2]) for row in rows]
    )
