"""Turns one characteristic's notifications into messages. Time is passed in, as seconds since 1970."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from devices.gateway import messages
from devices.gateway.frames import Counts, read_record, read_samples
from devices.gateway.layouts import RecordFrame, SampleFrame
from devices.gateway.messages import Message

CLOCK_TOLERANCE_S = 5
"""How far a frame may arrive from when its counter says that it was measured."""
STREAM_PATIENCE_S = 120
"""A device that is heard again within this time carries its stream on, after a gap."""
RECORD_PATIENCE_S = 10


@dataclass
class Position:
    """Where an open stream stands. It is spooled with the samples, so a restart takes the stream up again."""

    stream: Message
    started_s: float
    heard_s: float
    next_counter: int
    next_frame: int = 0


class SampleTracker:
    """Places each frame in its stream by its counter, with the clock to tell how often that has wrapped."""

    def __init__(self, serial: str, frame: SampleFrame, position: dict[str, Any] | None = None) -> None:
        self.serial, self.frame = serial, frame
        self._at = Position(**position) if position else None
        self._frame_s = frame.samples_per_frame / frame.rate_hz
        self._modulus = 256**frame.counter_bytes
        self._tolerance_s = min(CLOCK_TOLERANCE_S, self._modulus * self._frame_s / 4)
        self._previous = b""
        self._run: list[Counts] = []  # frames in a row, up to next_frame, that are in no message yet
        self._ready: list[Message] = []

    @property
    def position(self) -> dict[str, Any] | None:
        return asdict(self._at) if self._at else None

    def hear(self, data: bytes, now_s: float) -> None:
        counter, counts = read_samples(self.frame, data)
        if data == self._previous:
            return
        self._previous = data
        if self._at:
            # The mark of the end comes right after the last frame, and not one frame's time later.
            self._move_to(self._at, counter, now_s - (0 if counts is None else self._frame_s))
        if counts is None:
            self._end()
            return
        if not self._at:
            started_s = now_s - self._frame_s
            self._at = Position(messages.new_stream(self.serial, started_s), started_s, now_s, counter)
        self._run.append(counts)
        self._at.next_frame += 1
        self._at.next_counter = (counter + 1) % self._modulus
        self._at.heard_s = now_s

    def drain(self, now_s: float) -> list[Message]:
        """All that has been heard since the last call."""
        if self._at and now_s - self._at.heard_s > STREAM_PATIENCE_S + self._frame_s:
            self._end()
        elif self._at and self._run:
            self._cut(self._at)
        ready, self._ready = self._ready, []
        return ready

    def _move_to(self, at: Position, counter: int, measured_s: float) -> None:
        """Skips the frames that were lost, or ends the stream if no number of them explains this counter."""
        lost_by_clock = (measured_s - at.started_s) / self._frame_s - at.next_frame
        lost = (counter - at.next_counter) % self._modulus
        lost += self._modulus * max(0, round((lost_by_clock - lost) / self._modulus))
        if abs(lost - lost_by_clock) * self._frame_s > self._tolerance_s:
            self._end()  # the device paused or restarted, or its clock and ours have parted
        elif lost:
            if self._run:
                self._cut(at)
            at.next_frame += lost

    def _cut(self, at: Position, *, last: bool = False) -> None:
        counts = np.concatenate(self._run) if self._run else np.empty((0, len(self.frame.channels)), np.int16)
        offset = at.next_frame * self.frame.samples_per_frame - len(counts)
        self._ready.append(messages.batch(at.stream, self.frame, offset, counts, last=last))
        self._run = []

    def _end(self) -> None:
        if self._at:
            self._cut(self._at, last=True)
        self._at = None


class RecordTracker:
    """Gathers the notifications that share a counter into one sweep or reading, with what came of it."""

    position = None  # it lasts seconds, so a restart has nothing to take up

    def __init__(self, serial: str, frame: RecordFrame) -> None:
        self.serial, self.frame = serial, frame
        self._records: list[dict[str, float]] = []
        self._started_s = self._heard_s = 0.0
        self._previous = b""
        self._ready: list[Message] = []

    def hear(self, data: bytes, now_s: float) -> None:
        record = read_record(self.frame, data)
        if data == self._previous:
            return
        self._previous, self._heard_s = data, now_s
        if self._records and not self._follows(self._records[-1], record):
            self._end()
        if not self._records:
            self._started_s = now_s
        self._records.append(record)
        if record["index"] == record["count"] - 1:
            self._end()

    def drain(self, now_s: float) -> list[Message]:
        if self._records and now_s - self._heard_s > RECORD_PATIENCE_S:
            self._end()
        ready, self._ready = self._ready, []
        return ready

    @staticmethod
    def _follows(earlier: dict[str, float], record: dict[str, float]) -> bool:
        return record["counter"] == earlier["counter"] and record["index"] > earlier["index"]

    def _end(self) -> None:
        stream = messages.new_stream(self.serial, self._started_s)
        self._ready.append(messages.from_records(stream, self.frame, self._records))
        self._records = []


Tracker = SampleTracker | RecordTracker
