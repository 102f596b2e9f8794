import pytest
from django.db import IntegrityError, connection, transaction

from audit import trail
from audit.models import AuditEvent
from audit.triggers import TABLE
from common import writes


def test_a_change_is_kept_with_who_when_before_after_and_why(world):
    writes.change(world.coordinator, world.subject, {"height_cm": 172, "cohort": ""}, reason="Measured again")
    event = AuditEvent.objects.last()
    assert (event.actor_name, event.action, event.reason) == ("coordinator", "change", "Measured again")
    assert event.changes() == [("height_cm", 170, 172)]
    assert (event.study_id, event.site_id) == (world.study.pk, world.site.pk)
    assert list(trail.chain_faults()) == []


def test_the_database_itself_refuses_to_change_it(world):
    statements = [f"UPDATE {TABLE} SET reason = 'x'", f"DELETE FROM {TABLE}"]
    if connection.vendor == "sqlite":
        statements.append(f"REPLACE INTO {TABLE} SELECT * FROM {TABLE} WHERE sequence = 1")
    else:
        statements.append(f"TRUNCATE {TABLE}")
    for statement in statements:
        with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic():
            connection.cursor().execute(statement)


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        (
            f"UPDATE {TABLE} SET reason = 'x' WHERE sequence = 3",
            "Audit entry 3 was changed after it was written.",
        ),
        (f"DELETE FROM {TABLE} WHERE sequence = 3", "The audit chain is broken between entries 2 and 4."),
    ],
)
def test_a_change_made_past_the_guards_is_found(world, statement, fault):
    with connection.cursor() as cursor:
        for trigger in ("audit_no_update", "audit_no_delete", "audit_no_change"):
            cursor.execute(
                f"DROP TRIGGER IF EXISTS {trigger}" + f" ON {TABLE}" * (connection.vendor != "sqlite")
            )
        cursor.execute(statement)
    assert list(trail.chain_faults()) == [fault]
