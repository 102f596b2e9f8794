from datetime import datetime

import numpy as np
import pytest

from biosignal import Channel, Recording, read
from biosignal.formats.parquet import write_parquet
from biosignal.recording import Annotation


def test_any_recording_comes_back_exactly_and_in_the_same_bytes(tmp_path):
    noise = np.random.default_rng(0).normal(size=160_000)
    channels = (
        Channel("ECG", np.where(noise > 2, np.nan, np.rint(noise * 900) * 0.001), 500, "mV"),
        Channel("Z", noise[:3], 0.1, "Ω", np.array([5, 15, 900.5])),
        Channel("frequency", np.array([5e3, np.nan, 1e6])),
        Channel("none", np.empty(0)),
    )
    start = datetime.fromisoformat("2026-03-01T09:00+05:30")
    written = Recording("", channels, start, (Annotation(1, "sits"),), ("A batch is missing.",))
    for name in "ab":
        write_parquet(written, tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()

    found = read(tmp_path / "a")
    assert found.describe() == written.describe() | {"format": "Parquet"}
    assert found.annotations == written.annotations
    for ours, theirs in zip(found.channels, channels, strict=True):
        np.testing.assert_equal(vars(ours), vars(theirs))


@pytest.mark.parametrize("scale", [0.001, 1 / 16384, 2.4 / 32767 / 6])
def test_scaled_integers_take_about_a_byte_each(tmp_path, scale):
    counts = np.rint(3000 * np.sin(np.arange(50_000) / 80) + np.random.default_rng(0).normal(0, 8, 50_000))
    write_parquet(Recording("", (Channel("ECG", counts * scale, 500),)), tmp_path / "file")
    assert (tmp_path / "file").stat().st_size < 1.1 * len(counts)
