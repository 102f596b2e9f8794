"""Holds every device's trackers, and moves what they have heard to the spool."""

import logging
import sqlite3
from typing import Any

from devices.gateway.layouts import RecordFrame, SampleFrame
from devices.gateway.messages import Message
from devices.gateway.spool import Spool
from devices.gateway.trackers import RecordTracker, SampleTracker, Tracker

logger = logging.getLogger(__name__)

MOST_UNSAVED = 20_000  # messages kept in memory while the disk fails: some 60 MB


class Recorder:
    """Trackers outlive connections, and through the spool the program too, so a stream goes on after both."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._unsaved: list[Message] = []
        self._saved_positions = spool.notes("position")
        self._trackers: dict[str, Tracker] = {
            key: SampleTracker(saved["serial"], SampleFrame.model_validate(saved["frame"]), saved["position"])
            for key, saved in self._saved_positions.items()
        }

    def tracker(self, serial: str, frame: SampleFrame | RecordFrame) -> Tracker:
        key = f"{serial} {frame.characteristic}"
        if known := self._trackers.get(key):
            if known.frame == frame:
                return known
            self._unsaved += known.drain(float("inf"))  # its layout was edited, which ends its stream
        self._trackers[key] = (
            SampleTracker(serial, frame) if isinstance(frame, SampleFrame) else RecordTracker(serial, frame)
        )
        return self._trackers[key]

    def add(self, message: Message) -> None:
        self._unsaved.append(message)

    def save(self, now_s: float) -> None:
        for tracker in self._trackers.values():
            self._unsaved += tracker.drain(now_s)
        positions = {key: _resumable(tracker) for key, tracker in self._trackers.items()}
        moved = {
            key: position for key, position in positions.items() if position != self._saved_positions.get(key)
        }
        try:
            self._spool.add(self._unsaved, moved)
        except sqlite3.Error as error:
            del self._unsaved[:-MOST_UNSAVED]
            logger.error(
                "Cannot write to the spool (%s). %d messages wait in memory.", error, len(self._unsaved)
            )
        else:
            self._unsaved, self._saved_positions = [], positions


def _resumable(tracker: Tracker) -> dict[str, Any] | None:
    if not (position := tracker.position):
        return None
    return {"serial": tracker.serial, "frame": tracker.frame.model_dump(mode="json"), "position": position}
