"""Recordings as EDF+, with the current runs' marks as annotations and nothing of the original header."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

from django.utils.text import slugify

from analytics.exports.scope import Scope
from analytics.runs.models import Run
from biosignal import InputError
from biosignal.formats.delimited import write_csv as write_signal_csv
from biosignal.formats.edf import write_edf
from biosignal.recording import Annotation
from common.spreadsheets import write_csv
from studies.models import Recording

_INDEX_COLUMNS = ("file", "subject", "recording", "session", "kind", "source", "started_at", "note")


def write_recordings(scope: Scope, archive: ZipFile) -> Iterator[float]:
    recordings = list(scope.rows(Recording, "session__subject").with_parents())
    index = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        for number, recording in enumerate(recordings):
            yield number / len(recordings)
            session = recording.session
            started_at = scope.local(recording.started_at, session.subject_id)
            signals = replace(
                recording.read(), started_at=started_at, annotations=tuple(_marks(scope, recording))
            )
            try:
                suffix, note = "edf", ""
                write_edf(signals, path)
            except InputError as error:  # a sweep, say, which does not run in time
                suffix, note = "csv", f"Not as EDF+: {error}"
                write_signal_csv(replace(signals, started_at=None), path)
            name = (
                f"{slugify(session.subject.code) or 'subject'}/{started_at:%Y-%m-%d}_{recording.pk}.{suffix}"
            )
            archive.write(path, name)
            about = (recording.pk, session.pk, session.kind, recording.source, started_at, note)
            index.append((name, session.subject.code, *about))
    with archive.open("index.csv", "w") as output:  # EDF itself has no place for the offset
        write_csv(output, _INDEX_COLUMNS, index)


def _marks(scope: Scope, recording: Recording) -> Iterator[Annotation]:
    for run in (
        Run.objects.readable_by(scope.user).current().filter(recording=recording, status=Run.Status.DONE)
    ):
        result = run.read_result()
        for kind, times_s in result.events.items():
            yield from (
                Annotation(at_s, f"{run.algorithm} {kind}") for at_s in times_s if math.isfinite(at_s)
            )
        for stretch in result.rejected:
            why = "" if scope.is_shifted else f": {stretch.reason}"
            yield Annotation(stretch.start, f"{run.algorithm} rejected{why}", stretch.end - stretch.start)
