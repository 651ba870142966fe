"""A Holter summary as tables and as JSON."""

from dataclasses import asdict
from typing import Any, NamedTuple

from cardiolet.jobs.summary import HOUR_S, Hour, Summary
from cardiolet.jobs.summary.intervals import PAUSE_S, Stretch
from cardiolet.records.signals.moments import has_date
from cardiolet.records.signals.spans import Span
from cardiolet.reports.table import Table
from cardiolet.reports.times import clock_time, length_text, wall_time


class Figure(NamedTuple):
    cells: tuple[str, ...]
    span_s: Span | None = None  # where it can be seen
    caption: str = ""  # of a strip from there


def _number(value: float | None, unit: str = "", places: int = 0) -> str:
    return "-" if value is None else f"{value:,.{places}f}{unit}"


def _percent(value: float | None) -> str:
    return "under 0.1%" if value and value < 0.05 else _number(value, "%", 1)


def _figure(name: str, value: str, span_s: Span | None = None) -> Figure:
    return Figure((name, value), span_s, f"{name}, {value}")


def _stretch(name: str, stretch: Stretch | None, words: str = "{beats:,} beats at {bpm:.0f} bpm") -> Figure:
    if not stretch:
        return _figure(name, "-")
    return _figure(name, words.format(**vars(stretch)), (stretch.start_s, stretch.end_s))


def _rhythm_figures(summary: Summary) -> list[Figure]:
    start_s, length_s = summary.longest_pause_start_s, summary.longest_pause_s
    pause_s = None if start_s is None or length_s is None else (start_s, start_s + length_s)
    return [
        _stretch("Lowest rate", summary.lowest_rate, "{bpm:.0f} bpm"),
        _figure("Mean rate", _number(summary.mean_bpm, " bpm")),
        _stretch("Highest rate", summary.highest_rate, "{bpm:.0f} bpm"),
        _figure(f"Pauses over {PAUSE_S} s", f"{summary.pauses:,}"),
        _figure(
            "Longest pause" if summary.pauses else "Longest interval", _number(length_s, " s", 2), pause_s
        ),
        _figure("AF burden", _percent(summary.af_percent)),
        _figure("SDNN", _number(summary.sdnn_ms, " ms")),
        _figure("RMSSD", _number(summary.rmssd_ms, " ms")),
        _figure("pNN50", _percent(summary.pnn50_percent)),
        _figure("Not readable", f"{length_text(summary.unread_s)} ({_percent(summary.unread_percent)})"),
    ]


def _beat_figures(summary: Summary) -> list[Figure]:
    rows = []
    for label, count in summary.counts.items():
        rows.append(_figure(f"{label} beats", f"{count:,} ({_percent(summary.percents[label])})"))
        if count and (own := summary.patterns.get(label)):
            rows += [
                _figure(f"{label} couplets", f"{own.couplets:,}"),
                _figure(f"{label} bigeminy", f"{own.bigeminy:,}"),
                *[_stretch(f"Longest {label} bigeminy", own.longest_bigeminy)] * bool(own.bigeminy),
                _figure(f"{label} runs", f"{own.runs:,}"),
                *[_stretch(f"Longest {label} run", own.longest_run)] * bool(own.runs),
                *[_stretch(f"Fastest {label} run", own.fastest_run)] * bool(own.runs),
            ]
    return rows


def _episode_figures(summary: Summary) -> list[Figure]:
    return [
        Figure(
            (kind, f"{each.count:,}", length_text(each.total_s), length_text(each.longest_s)),
            (each.longest_start_s, each.longest_start_s + each.longest_s),
            f"{'Longest ' * (each.count > 1)}{kind}, {length_text(each.longest_s)}",
        )
        for kind, each in summary.episodes.items()
    ]


def wall_column(summary: Summary, time_s: float) -> list[str]:
    """Empty where the file gives no clock time. A long recording names the day too."""
    if not summary.began:
        return []
    days = has_date(summary.began) and summary.end_s - summary.start_s > 12 * HOUR_S
    return [wall_time(summary.began, time_s, "%a " * days + "%H:%M:%S")]


def summary_tables(summary: Summary, *, brief: bool = False) -> list[tuple[Table, list[Figure]]]:
    """Each with the figures that its rows show. A `brief` one gives a clock time in place of the elapsed."""
    names = ["at", "elapsed"][: 2 if summary.began and not brief else 1]

    def times(span_s: Span | None) -> list[str]:
        return [*wall_column(summary, span_s[0]), clock_time(span_s[0])][: len(names)] if span_s else []

    def table(headers: tuple[str, ...], figures: list[Figure]) -> tuple[Table, list[Figure]]:
        rows = [(*each.cells, *times(each.span_s)) for each in figures]
        return Table("", (*headers, *names * any(each.span_s for each in figures)), rows), figures

    return [
        table(("rhythm", ""), _rhythm_figures(summary)),
        table(("beats", ""), _beat_figures(summary)),
        table(("kind", "episodes", "in all", "longest"), _episode_figures(summary)),
    ]


def hour_table(summary: Summary) -> Table:
    """It has no rows for an hour or less."""
    others = list(summary.patterns)

    def row(hour: Hour) -> tuple[str, ...]:
        since = wall_time(summary.began, hour.start_s, "%H:%M") if summary.began else _hours(hour.start_s)
        counts = *(hour.counts[label] for label in others), hour.v_couplets, hour.v_runs, hour.pauses
        return (
            since,
            *map(_number, (sum(hour.counts.values()), hour.lowest_bpm, hour.mean_bpm, hour.highest_bpm)),
            *(f"{count:,}" if count else "" for count in counts),
            *(_minutes(length_s) for length_s in (hour.af_s, hour.unread_s)),
        )

    rates = "lowest bpm", "mean bpm", "highest bpm"
    headers = "from", "beats", *rates, *others, "couplets", "runs", "pauses", "AF min", "unread min"
    return Table(
        "By the hour", headers, list(map(row, summary.hours)) * (summary.end_s - summary.start_s > HOUR_S)
    )


def _hours(time_s: float) -> str:
    return f"{time_s // HOUR_S:.0f}:{time_s % HOUR_S // 60:02.0f}"


def _minutes(length_s: float) -> str:
    return "" if length_s < 1e-3 else "<1" if length_s < 60 else f"{length_s / 60:.0f}"


def summary_json(summary: Summary) -> dict[str, Any]:
    def rounded(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: round(value, 3) if isinstance(value, float) else value for key, value in pairs}

    began = summary.began
    return asdict(summary, dict_factory=rounded) | {
        "began": began and (began if has_date(began) else began.timetz()).isoformat(),
        "percents": rounded(list(summary.percents.items())),
    }
