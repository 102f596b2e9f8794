"""The pairs as CSV, and a report's files. Each download is audited."""

import io
from collections.abc import Iterator
from datetime import UTC, timedelta
from typing import Any

from django.http import FileResponse
from django.utils.text import slugify

from accounts.models import User
from accounts.permissions import Permission
from analytics.comparisons.models import Comparison, Report
from analytics.comparisons.pairing import PairedStudy, pair_study
from analytics.comparisons.pairing.scope import Filters
from audit import trail
from common.downloads import download
from common.errors import ConflictError
from common.spreadsheets import write_csv

_COLUMNS = (
    *("subject", "reference", "device", "measured_at", "time_s"),
    *("scale", "session", "run", "algorithm", "version"),
)


def pairs_csv(paired: PairedStudy) -> bytes:
    """`rheograph agree` reads it as it is. The same pairs always give the same bytes."""
    content = io.BytesIO()
    write_csv(content, _COLUMNS, _rows(paired))
    return content.getvalue()


def _rows(paired: PairedStudy) -> Iterator[list[Any]]:
    for outcome, (run, reference, device, times_s) in paired.blocks():
        session = outcome.session
        started_at = session.started_at.astimezone(UTC) + timedelta(seconds=run.recording.offset_s)
        origin = (outcome.scale, str(session.pk), str(run.pk), run.algorithm, run.version)
        times = [None] if times_s is None else times_s.round(3).tolist()
        for x, y, time_s in zip(reference.tolist(), device.tolist(), times, strict=True):
            measured_at = (started_at + timedelta(seconds=time_s or 0)).isoformat(timespec="milliseconds")
            yield [session.subject.code, x, y, measured_at, time_s, *origin]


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
    stem = f"{_stem(report.comparison)}-{report.created_at.astimezone(report.zone):%Y-%m-%d}"
    if part == "pdf":
        return download(user, report, report.pdf_sha256, f"{stem}.pdf", "application/pdf")
    return download(user, report, report.pairs_sha256, f"{stem}-pairs.csv", "text/csv")


def _stem(comparison: Comparison) -> str:
    return slugify(f"{comparison.study} {comparison}") or "comparison"
