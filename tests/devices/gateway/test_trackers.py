import json
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.gateway.frames import FrameError, read_samples
from devices.gateway.layouts import BUILT_IN, Layout
from devices.gateway.trackers import RecordTracker, SampleTracker
from tests.devices.gateway.pretend_server import counts_of
from tests.devices.gateway.virtual_devices import FRAME_S, index_of, limb_counts

[LIMB] = Layout.model_validate(BUILT_IN["limb_monitor"]).frames
SWEEP = Layout.model_validate(BUILT_IN["cardiac_patch"]).frames[1]
START_S = 1_772_355_600  # 2026-03-01 09:00 UTC


def hear(tracker, number, counter=None, late_s=0):
    """Frame `number` of a measurement that began at START_S."""
    size = tracker.frame.counter_bytes
    counted = ((number if counter is None else counter) % 256**size).to_bytes(size, "little")
    tracker.hear(
        counted + limb_counts(10 * number, 10 * number + 10).tobytes(),
        START_S + (number + 1) * FRAME_S + late_s,
    )


def outline(batches):
    streams = list(dict.fromkeys(batch["stream"] for batch in batches))
    return [
        (streams.index(batch["stream"]), batch["offset"], len(counts_of(batch)), batch["last"])
        for batch in batches
    ]


@given(
    counter_bytes=st.sampled_from([1, 2, 4]),
    first_counter=st.sampled_from([0, 250, 65530, 2**32 - 3]),
    steps=st.lists(
        st.tuples(st.sampled_from([1, 1, 1, 2, 255, 256, 257, 3000]), st.floats(0, 1), st.booleans())
    ),
)
def test_through_wraps_losses_delays_and_restarts_each_sample_keeps_its_index(
    counter_bytes, first_counter, steps
):
    frame = LIMB.model_copy(update={"counter_bytes": counter_bytes})
    tracker, number, heard, batches = SampleTracker("L1", frame), 0, [], []
    for step, late_s, restarts in [(0, 0, False), *steps]:
        number += step
        hear(tracker, number, first_counter + number, late_s)
        heard += range(10 * number, 10 * number + 10)
        if restarts:
            batches += tracker.drain(START_S + number * FRAME_S)
            tracker = SampleTracker("L1", frame, json.loads(json.dumps(tracker.position)))
    batches += tracker.drain(START_S + number * FRAME_S)

    assert {batch["started_at"] for batch in batches} == {"2026-03-01T09:00:00+00:00"}
    placed = [
        (batch["offset"] + at, index_of(*pair))
        for batch in batches
        for at, pair in enumerate(counts_of(batch).tolist())
    ]
    assert placed == [(index, index) for index in heard]


def test_a_repeated_notification_is_not_doubled():
    tracker = SampleTracker("L1", LIMB)
    for number in (0, 1, 1, 2):
        hear(tracker, number)
    assert outline(tracker.drain(START_S)) == [(0, 0, 30, False)]


@pytest.mark.parametrize(
    ("counter", "late_s"),
    [(0, 0), (2, 60), (2, -3600), (5000, 0)],
    ids=["restarted", "paused", "clock set back", "counter jumped"],
)
def test_a_frame_that_counter_and_clock_cannot_explain_starts_a_new_stream(counter, late_s):
    tracker = SampleTracker("L1", LIMB)
    hear(tracker, 0)
    hear(tracker, 1)
    hear(tracker, 2, counter, late_s)
    assert outline(tracker.drain(0)) == [(0, 0, 20, True), (1, 0, 10, False)]


def test_the_mark_of_the_end_shows_what_was_lost_before_it():
    tracker = SampleTracker("L1", LIMB)
    hear(tracker, 0)
    tracker.hear(struct.pack("<H", 4), START_S + 4 * FRAME_S)
    assert outline(tracker.drain(START_S)) == [(0, 0, 10, False), (0, 40, 0, True)]
    assert tracker.position is None


def test_two_quiet_minutes_end_a_stream():
    tracker = SampleTracker("L1", LIMB)
    hear(tracker, 0)
    assert outline(tracker.drain(START_S + 119)) == [(0, 0, 10, False)]
    assert outline(tracker.drain(START_S + 121)) == [(0, 10, 0, True)]


def test_other_firmware_can_be_described():
    other = {"counter_bytes": 1, "skip_bytes": 1, "byte_order": "big", "interleaved": False, "signed": False}
    frame = LIMB.model_copy(update={"samples_per_frame": 2, **other})
    counter, counts = read_samples(frame, struct.pack(">BB4H", 9, 0xAA, 32768, 32769, 0, 65535))
    assert (counter, counts.tolist()) == (9, [[0, -32768], [1, 32767]])


def point(counter, index, frequency_hz=1000):
    return struct.pack("<3H3f", counter, index, 3, frequency_hz, 500, -50)


def test_a_sweep_that_lost_points_is_sent_with_the_rest_and_never_mixed_with_the_next():
    tracker = RecordTracker("C1", SWEEP)
    for data in (point(1, 0, 10), point(1, 0, 10), point(1, 1, 20), point(2, 2, 30), point(3, 0, 40)):
        tracker.hear(data, START_S)
    assert [each["sweep"]["frequency_hz"] for each in tracker.drain(START_S)] == [[10, 20], [30]]
    assert [each["sweep"]["frequency_hz"] for each in tracker.drain(START_S + 11)] == [[40]]


@pytest.mark.parametrize("data", [b"", point(1, 0) + b"\0", point(1, 3), point(1, 0, float("nan"))])
def test_an_impossible_point_is_refused(data):
    with pytest.raises(FrameError):
        RecordTracker("C1", SWEEP).hear(data, START_S)


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([LIMB, LIMB], "Two frames have the characteristic"),
        ([LIMB.model_copy(update={"samples_per_frame": 200})], "802 bytes is more than"),
        ([LIMB.model_copy(update={"channels": LIMB.channels * 2})], "Two channels have the label ECG"),
        ([SWEEP.model_copy(update={"fields": SWEEP.fields[:-1]})], "also needs the fields reactance_ohm"),
    ],
)
def test_a_layout_that_cannot_work_says_why(frames, cause):
    with pytest.raises(ValueError, match=cause):
        Layout.model_validate({"frames": [frame.model_dump() for frame in frames]})
