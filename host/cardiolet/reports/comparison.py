"""A comparison of two models as text, as JSON and as a page."""

from dataclasses import asdict, replace
from pathlib import Path

from cardiolet.jobs.compare import Comparison, Disagreement
from cardiolet.records import Recording
from cardiolet.reports.page import Linked, Picture, Section, page
from cardiolet.reports.strips import strip_around
from cardiolet.reports.table import Table, printable
from cardiolet.reports.times import clock_time
from cardiolet.scoring.differences import CONFIDENCE

_NAMED = 2  # scores in a verdict; the table marks them all
_COSTS = {
    "memory_bytes": "heap and native code, bytes (estimated)",
    "ram_bytes": "state, bytes",
    "flash_bytes": "flash, bytes",
    "instructions_per_second": "kernels, instructions a second",
    "longest_call_instructions": "longest call, instructions",
}


def _number(value: float | None, sign: str = "") -> str:
    return "-" if value is None else f"{round(value, 2) + 0:{sign}.2f}"


def _tables(comparison: Comparison) -> list[Table]:
    scores = [
        (
            each.name,
            *(_number(each.old), _number(each.new), _number(each.difference, "+")),
            "-" if each.low is None else f"{_number(each.low, '+')} to {_number(each.high, '+')}",
            each.patients,
            "FAIL" * (each in comparison.drops),
        )
        for each in comparison.figures
    ]
    old, new = (vars(each) for each in comparison.costs)
    costs: list[tuple[str, ...]] = [
        (name, f"{old[key]:,}", f"{new[key]:,}", f"{new[key] - old[key]:+,}") for key, name in _COSTS.items()
    ]
    costs.append(("fits the board", *("yes" if each.passed else "no" for each in comparison.costs), ""))
    headers = ("%", "old", "new", "difference", f"{CONFIDENCE:.0%} interval", "patients", "")
    places = [(each.old.name, clock_time(each.time_s), each.what) for each in comparison.disagreements]
    return [
        Table("Scores, with an interval from resampling patients", headers, scores),
        Table(f"Cost on {old['board']}", ("", "old", "new", "difference"), costs),
        Table("Where they disagree most", ("record", "at", ""), places, left=(0, 2)),
    ]


def _heading(comparison: Comparison) -> str:
    old, new = (f"{each.model} ({each.fingerprint})" for each in comparison.costs)
    count = len(comparison.old.records)
    return printable(f"Old: {old}. New: {new}. On {count} record{'s' * (count != 1)}.")


def _verdict(comparison: Comparison) -> str:
    if (limit := comparison.max_drop) is not None:
        names = "; ".join(each.name for each in comparison.drops[:_NAMED])
        names += f" and {len(comparison.drops) - _NAMED} more" * (len(comparison.drops) > _NAMED)
        fell = f"fell by over {limit:g} point{'s' * (limit != 1)}"
        return f"FAIL: {names} {fell}" if names else f"PASS: no score {fell}"
    if not comparison.figures:
        return "The records have no labels to score"
    better = sum((each.low or 0) > 0 for each in comparison.figures)
    worse = sum((each.high or 0) < 0 for each in comparison.figures)
    return f"Of {len(comparison.figures)} scores, the intervals show {better} better and {worse} worse"


def comparison_text(comparison: Comparison) -> str:
    tables = (table.text() for table in _tables(comparison) if table.rows)
    warnings = (printable(f"Warning: {each}") for each in comparison.warnings)
    return "\n\n".join([_heading(comparison), *tables, "\n".join([*warnings, _verdict(comparison)])])


def comparison_json(comparison: Comparison) -> dict[str, object]:
    old, new = (
        {key: vars(each)[key] for key in ("model", "fingerprint", *_COSTS)} for each in comparison.costs
    )
    return {
        "old": old,
        "new": new,
        "board": comparison.costs[0].board,
        "records": [score.name for score in comparison.old.records],
        "figures": [asdict(each) | {"dropped": each in comparison.drops} for each in comparison.figures],
        "disagreements": [
            {"record": each.old.name, "time_s": round(each.time_s, 3), "what": each.what}
            for each in comparison.disagreements
        ],
        "warnings": comparison.warnings,
        "passed": not comparison.drops,
    }


def _strip(each: Disagreement, recording: Recording) -> Picture:
    sides = {"old": each.old, "new": each.new}
    beats = {name: [(beat.time_s, beat.label) for beat in side.found] for name, side in sides.items()}
    episodes = [(f"{name} {alarm.kind}", alarm) for name, side in sides.items() for alarm in side.alarms]
    title = f"{each.old.name} at {clock_time(each.time_s)}: {each.what}"
    return strip_around(recording, each.time_s, beats, episodes).picture(title)


def _strips(found: list[Disagreement], data: Path | None) -> list[Picture]:
    """A recording may last a day, so each is read once, and not kept."""
    strips: dict[int, Picture] = {}
    for item in dict.fromkeys(each.old.item for each in found):
        recording = replace(item.read(data), start_s=0)  # the times count from its first sample
        strips |= {rank: _strip(each, recording) for rank, each in enumerate(found) if each.old.item == item}
    return [strips[rank] for rank in sorted(strips)]


def comparison_page(comparison: Comparison, data: Path | None) -> bytes:
    strips = _strips(comparison.disagreements, data)
    *figures, places = _tables(comparison)
    listed = Linked(replace(places, title=""), strips)
    sections = [
        Section("Figures", figures),
        Section(places.title, [listed, *strips] if strips else ["They give the same beats and episodes."]),
    ]
    lines = [_heading(comparison), *(f"Warning: {each}." for each in comparison.warnings)]
    passed = None if comparison.max_drop is None else not comparison.drops
    return page("compare", _verdict(comparison), passed, lines, sections)
