"""How well a device agrees with a reference method."""

from biosignal.agreement.categories import Confusion, confusion
from biosignal.agreement.clocks import Clock, align_clocks
from biosignal.agreement.events import Detection, match_events
from biosignal.agreement.roc import Roc, roc
from biosignal.agreement.sample_size import power, sample_size
from biosignal.agreement.summary import Agreement, agree
from biosignal.agreement.verdict import Acceptance, Verdict, judge

__all__ = [
    "Acceptance",
    "Agreement",
    "Clock",
    "Confusion",
    "Detection",
    "Roc",
    "Verdict",
    "agree",
    "align_clocks",
    "confusion",
    "judge",
    "match_events",
    "power",
    "roc",
    "sample_size",
]
