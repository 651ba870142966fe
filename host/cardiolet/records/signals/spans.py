"""Stretches of time, each a start and an end in seconds."""

from collections.abc import Iterable

Span = tuple[float, float]


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end_s, joined[-1][1]))
        elif end_s > start_s:
            joined.append((start_s, end_s))
    return joined


def within(span: Span, others: Iterable[Span]) -> list[Span]:
    overlaps = ((max(span[0], start_s), min(span[1], end_s)) for start_s, end_s in others)
    return [(start_s, end_s) for start_s, end_s in overlaps if start_s < end_s]


def without(span: Span, holes: Iterable[Span]) -> list[Span]:
    edges = [span[0], *(edge for hole in merged(holes) for edge in hole), span[1]]
    return within(span, zip(edges[::2], edges[1::2], strict=True))


def seconds_in(spans: Iterable[Span]) -> float:
    return sum(end_s - start_s for start_s, end_s in spans)
