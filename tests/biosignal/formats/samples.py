"""A small, sound file in each format. Each function takes a scratch folder and returns the bytes."""

from datetime import datetime

import numpy as np

from biosignal import Channel, Recording
from biosignal.formats.delimited import write_csv
from biosignal.formats.edf import write_edf
from biosignal.formats.parquet import write_parquet
from biosignal.recording import Annotation

BURSTS = Recording(
    "",
    (Channel("ECG", np.sin(np.arange(24)).round(2), 4, "mV", np.r_[0:12, 40:52] / 4),),
    datetime.fromisoformat("2026-03-01T09:30"),
    (Annotation(1, "sits"),),
)


def written(write):
    def make(folder):
        write(BURSTS, folder / "sound")
        return (folder / "sound").read_bytes()

    return make


def typed(text):
    return lambda folder: text.encode()


SAMPLES = {
    "edf": written(write_edf),
    "parquet": written(write_parquet),
    "csv": written(write_csv),
    "spreadsheet": typed("fs = 2\nt;Z\nms;Ω\n" + "".join(f"{500 * i};28,{i}\n" for i in range(12))),
}
