import hashlib
import io
import json

import pytest
from click.testing import CliRunner
from django.utils import timezone
from pypdf import PdfReader

from analytics.comparisons.models import Report
from audit.models import AuditEvent
from common import writes
from common.errors import ConflictError
from rheograph.cli import main
from tests.analytics.comparisons.helpers import comparison_of, measured_session, post, results
from tests.world import finish_jobs

MARKUP = '#panic("run") *bold* $x^2$ <b> Größe'


def test_a_report_holds_its_account_and_its_pairs_and_never_changes(world, tmp_path):
    sessions = [
        measured_session(world, world.add_subject(f"S{n}"), 60 + 5 * n, sv_ml=70 + n % 2 * 10)
        for n in range(4)
    ]
    comparison = writes.change(world.investigator, comparison_of(world), {"name": MARKUP}, reason="Renamed.")
    post(world, "exclusions", user=world.clinician, comparison=comparison, session=sessions[3], reason=MARKUP)
    made = world.pages(world.coordinator).post(f"{comparison.get_absolute_url()}reports/add/", follow=True)
    assert "is being made" in made.text
    finish_jobs()
    report, shown, api = Report.objects.get(), results(world), world.api(world.monitor)

    def download():
        return [api.get(f"/api/v1/reports/{report.pk}/{part}/").getvalue() for part in ("pdf", "pairs")]

    pdf, pairs = download()
    assert [hashlib.sha256(each).hexdigest() for each in (pdf, pairs)] == [
        report.pdf_sha256,
        report.pairs_sha256,
    ]
    assert AuditEvent.objects.filter(action="download", record_id=report.pk).count() == 2
    reader = PdfReader(io.BytesIO(pdf))
    text = " ".join(" ".join(page.extract_text() for page in reader.pages).split())
    expected = (
        shown["verdict"]["headline"],
        "Methods",
        "clinician",
        "icg, version",
        "formula = kubicek",
        "NumPy",
    )
    assert [words for words in (*expected, report.pairs_sha256) if words not in text] == []
    assert text.count(MARKUP) == 2
    assert reader.attachments["pairs.csv"] == [pairs]
    (tmp_path / "pairs.csv").write_bytes(pairs)
    again = json.loads(CliRunner().invoke(main, ["agree", str(tmp_path / "pairs.csv"), "--json"]).output)
    assert again == {key: shown[key] for key in again}

    writes.change(world.coordinator, sessions[0].reference, {"value": 99}, reason="Misread.")
    assert download() == [pdf, pairs]
    with pytest.raises(ConflictError, match="frozen"):
        writes.change(world.investigator, report, {"filters": {"cohort": "A"}}, reason="Tidying.")


def test_a_locked_study_can_be_reported_but_not_by_or_to_one_sites_member(world):
    measured_session(world, world.subject, 66)
    comparison = comparison_of(world)
    writes.change(None, world.study, {"locked_at": timezone.now()}, reason="The end.")
    post(world, "reports", 403, user=world.far_coordinator, comparison=comparison)
    whole = post(world, "reports", comparison=comparison)
    empty = post(world, "reports", comparison=comparison, filters={"site": str(world.far_site.pk)})
    assert world.api(world.monitor).get(f"/api/v1/reports/{whole['id']}/pdf/").status_code == 409
    finish_jobs()
    assert Report.objects.get(pk=whole["id"]).n_pairs == 1
    assert Report.objects.get(pk=empty["id"]).error == "There are no pairs to report."
    assert world.api(world.far_coordinator).get(f"/api/v1/reports/{whole['id']}/pdf/").status_code == 404
