"""The pairs as CSV, and a report's files. Each download is audited."""

import csv
import io
from datetime import UTC, timedelta

from django.http import FileResponse
from django.utils.text import slugify

from accounts.models import User
from accounts.permissions import Permission
from analytics.comparisons.models import Comparison, Report
from analytics.comparisons.pairing import PairedStudy, pair_study
from analytics.comparisons.pairing.sources import Filters
from audit import trail
from common import files
from common.errors import ConflictError

_COLUMNS = (
    "subject",
    "reference",
    "device",
    "measured_at",
    "time_s",
    "scale",
    "session",
    "run",
    "algorithm",
    "version",
)


def pairs_csv(paired: PairedStudy) -> bytes:
    """`rheograph agree` reads it as it is. The same pairs always give the same bytes."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for outcome, (run, reference, device, times_s) in paired.blocks():
        session = outcome.session
        started_at = session.started_at.astimezone(UTC) + timedelta(seconds=run.recording.offset_s)
        origin = (outcome.scale, session.pk, run.pk, run.algorithm, run.version)
        times = [None] if times_s is None else times_s.round(3).tolist()
        for x, y, time_s in zip(reference.tolist(), device.tolist(), times, strict=True):
            at = (started_at + timedelta(seconds=time_s or 0)).isoformat(timespec="milliseconds")
            writer.writerow([session.subject.code, x, y, at, time_s, *origin])
    return text.getvalue().encode()


def download_pairs(user: User, comparison: Comparison, filters: Filters) -> FileResponse:
    comparison.require(user, Permission.EXPORT)
    content = io.BytesIO(pairs_csv(pair_study(user, comparison, filters)))
    trail.append(user, "download", comparison, after={"file": "pairs", **filters})
    return FileResponse(
        content, as_attachment=True, filename=f"{_stem(comparison)}-pairs.csv", content_type="text/csv"
    )


def download_report(user: User, report: Report, part: str) -> FileResponse:
    """`part` is "pdf" or "pairs"."""
    if report.status != Report.Status.DONE:
        raise ConflictError(f"The report has no files: it is {report.status}.")
    is_pdf = part == "pdf"
    content = files.open_stored(report.pdf_sha256 if is_pdf else report.pairs_sha256)
    trail.append(user, "download", report, after={"file": part})
    name = f"{_stem(report.comparison)}-{report.created_at.astimezone(report.zone):%Y-%m-%d}"
    name, content_type = (f"{name}.pdf", "application/pdf") if is_pdf else (f"{name}-pairs.csv", "text/csv")
    return FileResponse(content, as_attachment=True, filename=name, content_type=content_type)


def _stem(comparison: Comparison) -> str:
    return slugify(f"{comparison.study} {comparison}") or "comparison"
