"""Warnings that several readers give, in the same words."""

from biosignal.plurals import counted


def gaps(count: int, missing_s: float) -> str:
    return f"The recording has {counted(count, 'gap')}, {missing_s:,.6g} s in all."


def cut_short(read_s: float, stated_s: float | None = None) -> str:
    stated = f" of {stated_s:,.6g} s" if stated_s else ""
    return f"The file is cut short: the first {read_s:,.6g} s{stated} were read."
