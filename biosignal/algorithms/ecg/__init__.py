"""R peaks, heart rate and its variability from one ECG lead."""

from collections.abc import Mapping

from biosignal.algorithms.base import Algorithm, Params
from biosignal.algorithms.ecg.lead import Heartbeats, find_heartbeats, find_r_peaks
from biosignal.corrections import Corrections
from biosignal.dsp.intervals import rate_per_min
from biosignal.dsp.segments import why_nothing_is_left
from biosignal.recording import Channel
from biosignal.result import Findings
from biosignal.roles import ECG

__all__ = ["ALGORITHM", "Heartbeats", "find_heartbeats", "find_r_peaks"]


def compute(channels: Mapping[str, Channel], params: Params, corrections: Corrections) -> Findings:
    beats = find_heartbeats(*channels["ecg"].on_grid())
    if len(beats.r_s) < 4:
        return Findings.unusable(why_nothing_is_left(beats.rejected), beats.rejected)
    values = {"hr_bpm": rate_per_min(beats.r_s, beats.rejected)}
    return Findings(values=values, events={"r": beats.r_s}, rejected=beats.rejected)


ALGORITHM = Algorithm("ECG", "1", {"ecg": ECG}, (("ecg",),), Params, compute)
