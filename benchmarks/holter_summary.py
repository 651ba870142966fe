"""The Holter summary against mitdb's annotations: python benchmarks/holter_summary.py [DS1|DS2]

The annotations' figures are worked out here in plain loops, with none of the summary's code.
"""

import argparse
import statistics
from itertools import groupby, pairwise

from tabulate import tabulate

from cardiolet import analyze, load_model
from cardiolet.jobs.summary import Summary
from cardiolet.records import VENTRICULAR_SYMBOLS, Annotations, read_annotations
from cardiolet.records.physionet import splits

SINUS_SYMBOLS = ("N", "L", "R")
Figures = dict[str, float | None]


def annotated(annotations: Annotations, duration_s: float) -> Figures:
    beats = list(zip(annotations.beat_times_s.tolist(), annotations.beat_symbols.tolist(), strict=True))
    af = annotations.spans("AFIB")
    intervals_s: list[float | None] = []
    normal_ms: list[float | None] = []
    for (before_s, before), (after_s, after) in pairwise(beats):
        hidden, in_af = (
            any(start_s < after_s and before_s < end_s for start_s, end_s in spans)
            for spans in (annotations.unreadable + annotations.bracketed, af)
        )
        intervals_s.append(None if hidden else after_s - before_s)
        sinus = before in SINUS_SYMBOLS and after in SINUS_SYMBOLS and not (hidden or in_af)
        normal_ms.append(1000 * (after_s - before_s) if sinus else None)
    eights = ([each for each in intervals_s[first : first + 8] if each] for first in range(len(intervals_s)))
    rates_bpm = [60 / statistics.mean(eight) for eight in eights if len(eight) == 8]
    whole_s = [each for each in intervals_s if each]
    steps_ms = [abs(one - other) for one, other in pairwise(normal_ms) if one and other]
    ventricular = [symbol in VENTRICULAR_SYMBOLS for _, symbol in beats]
    in_a_row = [len(list(run)) for own, run in groupby(ventricular) if own]
    varies = len(steps_ms) >= 100
    return {
        "lowest rate, bpm": min(rates_bpm),
        "mean rate, bpm": 60 / statistics.mean(whole_s),
        "highest rate, bpm": max(rates_bpm),
        "V beats, %": 100 * statistics.mean(ventricular),
        "couplets": in_a_row.count(2),
        "runs": sum(count > 2 for count in in_a_row),
        "pauses": sum(round(each, 6) > 2 for each in whole_s),
        "longest interval, s": max(whole_s),
        "AF, %": 100 * sum(end_s - start_s for start_s, end_s in af) / duration_s,
        "SDNN, ms": statistics.stdev(filter(None, normal_ms)) if varies else None,
        "RMSSD, ms": statistics.mean(step**2 for step in steps_ms) ** 0.5 if varies else None,
        "pNN50, %": 100 * statistics.mean(round(step, 3) > 50 for step in steps_ms) if varies else None,
    }


def found(summary: Summary) -> list[float | None]:
    assert summary.lowest_rate and summary.highest_rate
    rates_bpm = summary.lowest_rate.bpm, summary.mean_bpm, summary.highest_rate.bpm
    ectopy = summary.v_percent, summary.patterns["V"].couplets, summary.patterns["V"].runs
    variability = summary.sdnn_ms, summary.rmssd_ms, summary.pnn50_percent
    return [*rates_bpm, *ectopy, summary.pauses, summary.longest_pause_s, summary.af_percent, *variability]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("split", nargs="?", choices=("DS1", "DS2"), default="DS2")
    model, pairs = load_model(), dict[str, list[tuple[float, str, float, float]]]()
    for name in getattr(splits, parser.parse_args().split):
        summary = analyze(name, model).summary
        wanted = annotated(read_annotations(name), summary.end_s)
        for (figure, theirs), ours in zip(wanted.items(), found(summary), strict=True):
            if theirs is not None and ours is not None:
                pairs.setdefault(figure, []).append((abs(ours - theirs), name, ours, theirs))
    rows = []
    for figure, own in pairs.items():
        errors = [error for error, *_ in own]
        _, name, ours, theirs = max(own)
        worst = f"{name}: {ours:.3g} for {theirs:.3g}"
        rows.append((figure, len(own), statistics.median(errors), statistics.mean(errors), worst))
    print(tabulate(rows, ("figure", "records", "median error", "mean error", "worst"), floatfmt=".2f"))


if __name__ == "__main__":
    main()
