from django.utils import timezone

from common import writes
from rheograph import demo
from rheograph.demo.studies import cardiac_output, spectroscopy
from studies.models import Recording, Study


def test_filling_passes_over_a_study_that_a_visitor_locked_and_repeats_nothing(db, monkeypatch):
    monkeypatch.setattr(demo, "_study_modules", lambda: [cardiac_output, spectroscopy])
    monkeypatch.setattr(spectroscopy, "N_PATIENTS", 1)
    monkeypatch.setattr(spectroscopy, "N_DAYS", 2)
    demo.prepare()
    for locked in Study.objects.exclude(code="DEMO-BIS"):
        writes.change(None, locked, {"locked_at": timezone.now()}, reason="To see what happens")
    for _ in range(2):
        demo.fill()
        assert [each.session.subject.code for each in Recording.objects.all()] == ["BIS-01"] * 2
