"""Breaths and the breathing rate from one thoracic impedance, with or without the heartbeat in it.

Sel et al. low-pass at 1 Hz and mark each steepest slope. Here the corner follows the signal's own breathing
and heart rates, each swell is weighed against its neighbours and the rhythm, and the mark is the end of
inspiration: the moment that a capnograph marks too.
"""

from collections.abc import Mapping

from biosignal.algorithms.base import Algorithm
from biosignal.algorithms.respiration.breaths import find_breaths
from biosignal.algorithms.respiration.findings import RespirationParams, breath_findings
from biosignal.corrections import Corrections
from biosignal.recording import Channel
from biosignal.result import Findings
from biosignal.roles import Z


def compute(channels: Mapping[str, Channel], params: RespirationParams, corrections: Corrections) -> Findings:
    breaths = find_breaths(*channels["z"].on_grid(), params.inspiration)
    return breath_findings(breaths.corrected(corrections), channels["z"], params)


ALGORITHM = Algorithm(
    title="Breathing",
    version="1",
    roles={"z": Z},
    needs=(("z",),),
    params=RespirationParams,
    compute=compute,
)
