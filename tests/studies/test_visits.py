from datetime import UTC, date, datetime, timedelta

from django.utils import timezone

from common import writes
from studies.models import Subject
from studies.visits.completeness import by_site
from studies.visits.models import PlannedVisit, Visit
from studies.visits.progress import visit_progress
from tests.world import cardiac_edf

EXPECTS = {"session_kinds": ["cardiac_output"], "reference_kinds": ["cardiac_output"]}


def plan(world, day, **fields):
    return writes.create(
        world.investigator, PlannedVisit(study=world.study, name=f"Day {day}", day=day, **EXPECTS, **fields)
    )


def progress(subject):
    return visit_progress(Subject.objects.filter(pk=subject.pk))


def test_a_visit_fills_up_by_itself(world):
    plan(world, 60, days_early=3)
    [visit] = progress(world.subject)
    assert (visit.state, visit.opens_on, visit.closes_on) == ("overdue", date(2025, 2, 27), date(2025, 3, 2))
    session = world.recording.session
    [visit] = progress(world.subject)
    assert (visit.state, visit.missing) == ("incomplete", ["Cardiac output reference"])
    assert "Cardiac output reference" in world.pages(world.coordinator).get("/").text
    world.add_reference(session, 70)
    assert progress(world.subject)[0].state == "complete"
    main, far = by_site(world.investigator, world.study)
    assert (main["enrolled"], main["sessions_referenced"], main["visits_complete"], far["enrolled"]) == (
        1,
        1,
        1,
        0,
    )


def test_due_upcoming_moved_and_missed(world):
    subject = world.add_subject("NEW", consented_at=timezone.now() - timedelta(days=30))
    moved, missed, *_ = (
        plan(world, 5),
        plan(world, 10),
        plan(world, 30, days_early=2, days_late=2),
        plan(world, 90),
    )
    held_on = timezone.localdate() - timedelta(days=3)
    writes.create(world.coordinator, Visit(subject=subject, planned_visit=moved, held_on=held_on))
    writes.create(world.coordinator, Visit(subject=subject, planned_visit=missed, note="In hospital"))
    visits = progress(subject)
    assert [visit.state for visit in visits] == ["incomplete", "missed", "due", "upcoming"]
    assert visits[0].is_out_of_window


def test_a_day_is_a_day_at_the_site(world):
    plan(world, 1)
    subject = world.add_subject("NY", site=world.far_site, consented_at=datetime(2025, 3, 9, 3, tzinfo=UTC))
    world.upload(
        world.add_session(subject, started_at=datetime(2025, 3, 10, 3, 30, tzinfo=UTC)), cardiac_edf()
    )
    assert progress(subject)[0].held_on == date(2025, 3, 9)


def test_a_visit_with_no_sessions_links_to_the_form_that_records_it(world):
    call = writes.create(world.investigator, PlannedVisit(study=world.study, name="Call", day=1))
    link, pages = (
        f"/subjects/{world.subject.pk}/visits/add/?planned_visit={call.pk}",
        world.pages(world.coordinator),
    )
    assert link in pages.get("/").text
    assert f'value="{call.pk}" selected' in pages.get(link).text
    assert link not in world.pages(world.monitor).get(world.subject.get_absolute_url()).text
