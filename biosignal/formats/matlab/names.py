"""Which variables describe a signal, told by their usual names and by where they stand."""

import re
from collections.abc import Iterable

from biosignal.formats.table.cells import key

LONGEST_NAME = 80
RATE = r"(fs|srate|sr|sfreq|fsample|rate|sampl(e|ing)?(rate|freq(uency)?))(hz)?"
LABELS = r"((channel|chan|ch|signal|sig|column|col)?(labels?|names?|titles?)|channels)"
UNITS = r"(channel|chan|ch|signal|sig)?units?"
# Shimmer's is `Shimmer_68B7_Timestamp_Unix_CAL`.
TIME = r"((t|tm|time|times|timestamps?)(vec|vector|axis)?(s|sec|ms)?|\w*timestamp(sync)?unixcal)"


def scope(name: str) -> str:
    """The struct that it is in: "s." for "s.ecg"."""
    return name[: name.rfind(".") + 1]


def own_key(name: str) -> str:
    return key(name.removeprefix(scope(name))[:LONGEST_NAME])


def is_named(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, own_key(name)))


def own(signal: str, pattern: str) -> str:
    """The pattern for `fs_ecg` or `ecg_fs`, from that for `fs`."""
    return f"{re.escape(own_key(signal))}{pattern}|{pattern}{re.escape(own_key(signal))}"


def like(pattern: str, among: Iterable[str]) -> list[str]:
    """Those that could have such a name, alone or with a signal's. A file may hold thousands of others."""
    return [name for name in among if re.search(f"^{pattern}|{pattern}$", own_key(name))]


def near(signal: str, pattern: str, among: Iterable[str], is_cut: bool = False) -> list[str]:
    """Those of such a name in the signal's own struct or a `header` in it, then in the structs around it.

    In a file that `is_cut`, the struct's own may have been lost, so those around it do not count.
    """
    reaches = {
        name: re.sub(r"(?i)(?<![^.])(header|hdr|info|meta|params?)\.$", "", scope(name))
        for name in among
        if is_named(name, pattern)
    }
    found = (
        n
        for n, reach in reaches.items()
        if reach == scope(signal) or (signal.startswith(reach) and not is_cut)
    )
    return sorted(found, key=lambda name: -len(reaches[name]))
