"""The kinds of session, and which algorithms each one calls for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from biosignal.algorithms import get_algorithm
from biosignal.roles import Labelled, guess_roles


@dataclass(frozen=True)
class Kind:
    label: str
    algorithms: tuple[str, ...]
    first_only: bool = False
    """The later algorithms are fallbacks for recordings that cannot feed the earlier."""


KINDS = {
    "cardiac_output": Kind("Cardiac output", ("icg", "respiration")),
    "spectroscopy": Kind("Spectroscopy", ("bis",)),
    "ankle": Kind("Ankle", ("posture",)),
    "arterial_pulse": Kind("Arterial pulse", ("harmonics",)),
    "limb": Kind("Limb ECG and pulse", ("ecg", "pat")),
    "chest_patches": Kind("Chest patches", ("separation", "respiration"), first_only=True),
}
REFERENCE = Kind("Reference", ("ecg", "capnography"))


def choose_algorithms(
    kind: Kind, channels: Sequence[Labelled], roles: Mapping[str, str]
) -> dict[str, dict[str, str]]:
    """Each of the kind's algorithms that these channels can feed, with those of the given `roles` it knows.

    Where none can be fed the first is chosen anyway, so that its failure says which channel is missing.
    """
    given = {
        name: {role: label for role, label in roles.items() if role in get_algorithm(name).roles}
        for name in kind.algorithms
    }
    fed = [
        name
        for name in kind.algorithms
        if get_algorithm(name).can_run_on(guess_roles(get_algorithm(name).roles, channels, given[name]))
    ]
    chosen = fed[:1] if kind.first_only else fed
    return {name: given[name] for name in chosen or kind.algorithms[:1]}


def role_titles(kind: Kind) -> dict[str, str]:
    """Every role that a recording of this kind can fill."""
    roles = (pair for name in kind.algorithms for pair in get_algorithm(name).roles.items())
    return {name: role.title for name, role in roles if not role.is_spare}
