"""A name in a file's header is in the audited download of the original, and nowhere else."""

import io
import json
import logging
import zipfile

import numpy as np
import openpyxl
import pytest
from django.apps import apps

from biosignal import InputError, read
from biosignal.formats import FORMATS
from common import reading
from studies.intake.models import Upload
from studies.models import Recording
from tests.biosignal.formats import samples
from tests.studies.intake.files import WFDB_HEADER, clear_csv, sent
from tests.world import cardiac_edf, finish_jobs

NAME = "Jane Roe"


def workbook():
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.active.title = book.properties.creator = NAME
    for row in [["Patient", NAME], ["time_s", "ECG (mV)"], *([i / 250, i % 7] for i in range(20))]:
        book.active.append(row)
    book.save(packed)
    return packed.getvalue()


def named_files():
    wfdb = {
        "JaneRoe.hea": f"{WFDB_HEADER.format('JaneRoe')}# {NAME}\n",
        "JaneRoe.dat": bytes(range(200)) * 10,
    }
    texts = {
        "csv": f"Patient: {NAME}\n{clear_csv()}Signed by {NAME}\n",
        "headless": f"Last name,{NAME}\n" + "".join(f"{i / 250},{i % 7}\n" for i in range(20)),
        "labchart": f"Patient=\t{NAME}\n" + samples.LABCHART.replace("sits", f"{NAME} sits"),
        "biopac": samples.BIOPAC_TEXT,
        "opensignals": samples.OPENSIGNALS.replace('"label"', f'"comments": {json.dumps(NAME)}, "label"'),
        "ad5940": f"Subject {NAME}\n{samples.AD5940}",
    }
    return {name: text.encode() for name, text in texts.items()} | {
        "edf": cardiac_edf().replace(b"X X X X       ", b"7 F X Jane_Roe", 1),
        "wfdb": samples.zipped({f"{NAME}/{name}": content for name, content in wfdb.items()}),
        "zip": samples.zipped({f"{NAME}.csv": clear_csv(1)}),
        "matlab": samples.matlab({"patient": NAME, "fs": 4, "ecg": np.arange(16.0)}),
        "xlsx": workbook(),
    }


@pytest.mark.parametrize("kind", named_files())
def test_no_warning_or_refusal_of_a_file_cut_short_quotes_it(tmp_path, kind):
    content = named_files()[kind]
    for length in {*range(8, min(len(content), 400), 23), len(content) - 5}:
        (tmp_path / "file").write_bytes(content[:length])
        try:
            said = read(tmp_path / "file").describe()
        except InputError as refusal:
            said = [str(refusal), vars(refusal)]
        assert "Jane" not in str(said), length


def test_only_the_download_of_the_original_holds_it(world, caplog, monkeypatch):
    monkeypatch.setattr(reading, "PLAIN_FORMATS", FORMATS)  # to save starting a process for each
    caplog.set_level(logging.DEBUG)
    files, pages, api = named_files(), world.pages(world.coordinator), world.api(world.coordinator)
    data = {"file": [sent(*each) for each in files.items()], "source": "device", "preview": ""}
    seen = [pages.post(f"/sessions/{world.session.pk}/upload/", data, follow=True).text]
    assert Upload.objects.count() == len(files)
    seen += [api.get("/api/v1/uploads/").text, str(list(Upload.objects.values()))]
    for name, content in files.items():
        world.upload(world.session, content, name)
    exports = [
        api.post("/api/v1/exports/", {"study": world.study.pk, "kind": kind}).json()["id"]
        for kind in ("csv", "edf", "fhir", "audit")
    ]
    finish_jobs()
    for export in exports:
        archive = zipfile.ZipFile(io.BytesIO(api.get(f"/api/v1/exports/{export}/file/").getvalue()))
        seen += [str(archive.read(member)) for member in archive.namelist()]
    seen += [pages.get(world.session.get_absolute_url()).text, caplog.text]
    # Pages and the API show nothing but what these tables hold, and samples.
    seen += [str(list(model._base_manager.values())) for model in apps.get_models()]

    assert [text[:200] for text in seen if "Jane" in text] == []
    original = Recording.objects.get(file_name="edf")
    assert b"Jane" in api.get(f"/api/v1/recordings/{original.pk}/file/").getvalue()
