"""What a channel is for, guessed from its label and unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol


class Labelled(Protocol):
    @property
    def label(self) -> str: ...
    @property
    def unit(self) -> str | None: ...


@dataclass(frozen=True)
class Role:
    """`labels`, `units` and `never` are patterns over lower-case text, with Ω as "ohm" and _ as a space."""

    title: str
    labels: str
    units: str | None = None
    never: str | None = None
    rival_of: str | None = None
    """This one is guessed only if the caller left that role open."""
    is_spare: bool = False
    """A further candidate for another role, which nobody is asked to choose."""

    def fit(self, channel: Labelled) -> int:
        """0 for no fit. A label counts for more than a unit."""
        label, unit = _spelling(channel.label), _spelling(channel.unit or "")
        if self.never and re.search(self.never, f"{label} [{unit}]"):
            return 0
        return 2 * bool(re.search(self.labels, label)) + bool(self.units and re.fullmatch(self.units, unit))


def guess_roles(
    roles: Mapping[str, Role], channels: Iterable[Labelled], given: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Role to label: the given ones, then the best fits, with ties going to the earlier role and channel."""
    assigned = dict(given or {})
    open_roles = [(name, role) for name, role in roles.items() if role.rival_of not in assigned]
    fits = [(role.fit(channel), name, channel.label) for channel in channels for name, role in open_roles]
    for fit, name, label in sorted(fits, key=lambda candidate: -candidate[0]):
        if fit and name not in assigned and label not in assigned.values():
            assigned[name] = label
    return {name: assigned[name] for name in roles if name in assigned}


def _spelling(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("ω", "ohm").replace("_", " ").strip()


_PER_SECOND = r"\[.*/ ?s(ec)?\]"

ECG = Role("ECG", r"e[ck]g|\blead\b|^(ml)?i{1,3}$|^v[1-6]$|^av[rlf]$|^mcl")
Z = Role(
    "Impedance",
    r"^z ?\d?\b|imped|bio ?z|thora|\bresp|\bicg\b.*ohm",
    units=r"[mk]?ohms?",
    never=rf"{_PER_SECOND}|^dz ?/? ?dt \[(?!.*ohm)",
)
DZDT = Role("dZ/dt", r"dz ?/? ?dt|\bicg\b", units=r"m?ohms? ?/ ?s(ec)?", never=r"\[[mk]?ohms?\]")
PULSE = Role("Pulse", r"ipg|ppg|pulse|pleth|bio ?z|^z ?\d?\b|imped", units=r"[mk]?ohms?")
CO2 = Role("CO₂", r"co2|capno", never=r"etco2")
