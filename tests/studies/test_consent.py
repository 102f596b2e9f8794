from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError

from common import writes
from studies.consent.models import Consent, ConsentVersion
from studies.consent.services import lacking_consent, withdraw
from studies.models import Recording, Session, Subject
from tests.world import STARTED_AT, cardiac_edf


def test_reconsent_is_due_until_the_new_version_is_signed(world):
    def add_version(label, month, **fields):
        version = ConsentVersion(study=world.study, label=label, effective_on=date(2025, month, 1), **fields)
        return writes.create(world.investigator, version)

    def sign(version):
        writes.create(
            world.coordinator, Consent(subject=world.subject, version=version, signed_at=STARTED_AT)
        )

    def is_due():
        return world.subject in lacking_consent(Subject.objects.all())

    assert not is_due()
    first = add_version("1", 1)
    assert is_due()
    sign(first)
    add_version("1.1", 2)
    assert not is_due()
    second = add_version("2", 3, needs_reconsent=True)
    assert is_due()
    assert "Consent to obtain" in world.pages(world.coordinator).get("/").text
    sign(second)
    assert not is_due()


def test_no_data_from_after_withdrawal(world):
    session = world.session
    withdraw(
        world.coordinator, world.subject, withdrawn_at=STARTED_AT + timedelta(seconds=10), reason="Moved"
    )
    with pytest.raises(ValidationError, match="after SUBJ-001 withdrew"):
        world.add_session(started_at=STARTED_AT + timedelta(days=1))
    with pytest.raises(ValidationError, match="past the withdrawal"):
        world.upload(Session.objects.get(pk=session.pk), cardiac_edf())


def test_a_backdated_withdrawal_voids_later_data_only_when_asked(world):
    kept = world.recording
    world.upload(world.add_session(started_at=STARTED_AT + timedelta(days=9)), cardiac_edf())
    withdrawal = {"withdrawn_at": STARTED_AT + timedelta(days=1), "reason": "By letter"}
    with pytest.raises(ValidationError, match="Void that first"):
        withdraw(world.coordinator, world.subject, **withdrawal)
    withdraw(world.coordinator, world.subject, void_later_data=True, **withdrawal)
    assert list(Recording.objects.live()) == [kept]


def test_consent_cannot_move_past_data(world):
    with pytest.raises(ValidationError, match="would precede it"):
        writes.change(
            world.coordinator,
            world.session.subject,
            {"consented_at": STARTED_AT + timedelta(1)},
            reason="Typo",
        )


def test_a_backdated_withdrawal_covers_references_taken_after_it(world):
    kept = world.add_reference(world.session, 60)
    world.add_reference(world.session, 70, taken_at=STARTED_AT + timedelta(hours=2))
    withdrawal = {"withdrawn_at": STARTED_AT + timedelta(hours=1), "reason": "By letter"}
    with pytest.raises(ValidationError, match="Void that first"):
        withdraw(world.coordinator, world.subject, **withdrawal)
    withdraw(world.coordinator, world.subject, void_later_data=True, **withdrawal)
    assert list(world.session.references.live()) == [kept]
