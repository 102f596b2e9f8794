"""Sets of sample indices, as sorted `[first, stop]` pairs that do not touch. Lists, so JSON keeps them equal."""

from collections.abc import Iterable, Sequence

Spans = list[list[int]]
AnySpans = Iterable[Sequence[int]]


def union(*sets: AnySpans) -> Spans:
    merged: Spans = []
    for first, stop in sorted((first, stop) for each in sets for first, stop in each if first < stop):
        if merged and first <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([first, stop])
    return merged


def clip(spans: AnySpans, first: int, stop: int) -> Spans:
    return union((max(a, first), min(b, stop)) for a, b in spans)


def subtract(spans: AnySpans, *taken: AnySpans) -> Spans:
    holes, left = union(*taken)[::-1], []
    for first, stop in union(spans):
        while holes and holes[-1][0] < stop:
            left.append((first, holes[-1][0]))
            first = max(first, holes[-1][1])
            if holes[-1][1] > stop:  # it may reach into the next span too
                break
            holes.pop()
        left.append((first, stop))
    return union(left)


def size(spans: AnySpans) -> int:
    return sum(stop - first for first, stop in spans)
