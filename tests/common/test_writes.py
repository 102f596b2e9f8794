from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection

from audit import trail
from common import writes
from common.errors import ConflictError
from studies.models import Membership, Recording, Session, Subject


def test_there_is_no_way_round_the_trail(world):
    rows = Subject.objects.filter(pk=world.subject.pk)
    for write in (world.subject.save, world.subject.delete, rows.delete, lambda: rows.update(code="X")):
        with pytest.raises(TypeError, match="audit trail"):
            write()


def test_a_change_needs_a_reason(world):
    with pytest.raises(ValidationError, match="Give a reason"):
        writes.change(world.coordinator, world.subject, {"cohort": "A"}, reason="  ")


def test_two_people_editing_one_record_get_a_conflict_and_keep_what_they_typed(world):
    url = f"/subjects/{world.subject.pk}/edit/"
    form = {
        "code": "SUBJ-001",
        "site": world.site.pk,
        "consented_at": "2025-01-01T01:00",
        "revision": 1,
        "reason": "Typo",
    }
    assert world.pages(world.coordinator).post(url, form | {"cohort": "First"}).status_code == 302
    refused = world.pages(world.investigator).post(url, form | {"cohort": "Second"}).text
    assert "Someone else changed this" in refused
    assert 'value="Second"' in refused
    assert Subject.objects.get().cohort == "First"


def test_concurrent_writes_lose_nothing_and_keep_one_chain(committed_world):
    subject = committed_world.subject

    def change(cohort):
        try:
            return writes.change(
                committed_world.coordinator, subject, {"cohort": cohort}, reason="Race", revision=1
            )
        except ConflictError:
            return None
        finally:
            connection.close()

    with ThreadPoolExecutor(6) as pool:
        [winner] = filter(None, pool.map(change, "ABCDEF"))
    assert Subject.objects.get().cohort == winner.cohort
    assert list(trail.chain_faults()) == []


def test_voiding_takes_out_all_below_it_and_deletes_nothing(world):
    recording = world.recording
    writes.void(world.coordinator, world.subject, reason="Enrolled twice")
    assert not Recording.objects.live()
    assert list(Recording.objects.visible_to(world.monitor)) == [recording]
    with pytest.raises(ConflictError, match="was voided"):
        world.add_session()


def test_a_move_needs_the_right_at_both_ends(world):
    theirs = world.add_session(world.add_subject("FAR-1", site=world.far_site))
    with pytest.raises(PermissionDenied):
        writes.change(world.far_coordinator, theirs, {"subject": world.subject}, reason="Move")
    with pytest.raises(PermissionDenied):
        writes.change(world.far_coordinator, world.session, {"subject": theirs.subject}, reason="Move")


def test_a_removed_member_loses_everything_at_once(world):
    session = world.session
    writes.void(world.investigator, Membership.objects.get(user=world.coordinator), reason="Left")
    assert not Session.objects.visible_to(world.coordinator)
    with pytest.raises(PermissionDenied):
        world.add_reference(session, 70)


def test_a_study_keeps_an_investigator(world):
    with pytest.raises(ValidationError, match="needs an investigator"):
        writes.void(world.investigator, Membership.objects.get(user=world.investigator), reason="Left")
    assert Membership.objects.live().filter(user=world.investigator).exists()


def test_a_form_shows_all_its_fields_faults_at_once(world):
    form = {"site": world.site.pk, "height_cm": 17, "consented_at": "0026-03-01T09:00"}
    errors = (
        world.pages(world.coordinator)
        .post(f"/studies/{world.study.pk}/subjects/add/", form)
        .context["form"]
        .errors
    )
    assert set(errors) == {"code", "height_cm", "consented_at"}
