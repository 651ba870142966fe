"""`hil` results as a page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from cardiolet.jobs.hil import Result, Run
from cardiolet.jobs.hil.pairing import lone_episodes, pair_beats
from cardiolet.jobs.hil.results import pooled_stages
from cardiolet.reports import hil_text
from cardiolet.reports.bars import shares_picture
from cardiolet.reports.charts import overview
from cardiolet.reports.drawing import is_narrow, picture, set_height
from cardiolet.reports.hil_pictures import draw_bands, episodes_of, error_rows, labels_of
from cardiolet.reports.page import (
    DRAWN_RECORDS,
    STRIPS_PER_RECORD,
    Block,
    Linked,
    Matrix,
    Section,
    error_section,
    page,
)
from cardiolet.reports.strips import STRIP_S, around_beats, spaced, strip_around
from cardiolet.reports.table import Table
from cardiolet.reports.times import clock_time
from cardiolet.targets.engines.oracle import pooled_reach
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_BEAT = "no beat"


def hil_section(run: Run, earlier: Sequence[Result] = ()) -> Section:
    """In a batch, the first records get pictures, and so do the first that fail. A scenario gets one."""
    result = run.result
    blocks: list[Block] = [hil_text.headline(result), hil_text.describe(result), *result.notes]
    blocks += [
        *hil_text.known_answer(result),
        *hil_text.alarm_lines(result),
        hil_text.stage_table(result.stages),
    ]
    drawn = [other for other in earlier if not (other.passed and (other.known_answer or not result.passed))]
    if result.passed and result.known_answer:
        blocks.append(overview(run.recording, labels_of(run)["device"], run.device.findings.episodes))
        return Section(result.record, blocks, folded=bool(earlier) and not result.alarm_differences)
    if len(drawn) < DRAWN_RECORDS:
        blocks += _pictures(run)
    return Section(result.record, blocks)


def hil_page(results: Sequence[Result], sections: Sequence[Section], errors: Mapping[str, str]) -> bytes:
    passed = not errors and all(result.passed for result in results)
    failed = [result for result in results if not result.passed]
    lines = [f"{result.record}: {hil_text.verdict(result)}" for result in failed[:DRAWN_RECORDS]]
    if passed:
        lines = [f"The target is {hil_text.verdict(results[0])}."]
    lines += hil_text.left_out(results)
    rows = [
        (result.record, "pass" if result.passed else "FAIL", *(row[1] for row in figures.rows))
        for result in results
        for figures in [hil_text.agreement_table(result.agreement)]
    ]
    by_record = Table("", ("Record", "Verdict", "Wavelet SNR", "Beats", "Labels", "Rhythms"), rows, (0, 1))
    named = {section.title: section for section in sections}
    linked = Linked(by_record, [named.get(result.record) for result in results])
    summary: list[Block] = [hil_text.agreement_table(hil_text.pooled(results)), linked]
    overall = [
        *_suite_section(results, named),
        Section("Running free, against the float reference", summary[: len(results)]),
    ]
    verdict = hil_text.tally(results, len(errors))
    return page(
        "hil", verdict, passed, lines, [error_section(errors), *overall, *sections, *_stages_section(results)]
    )


def _suite_section(results: Sequence[Result], named: Mapping[str, Section]) -> list[Section]:
    rows: list[tuple[str, ...]] = []
    for result in filter(lambda result: result.known_answer, results):
        heading = result.record, "pass" if result.passed else "FAIL"
        timings = next(stage.note for stage in result.stages if stage.name == "known answer").split(", ")
        for answer, timing in zip_longest(
            result.known_answer.split("; "), timings * result.passed, fillvalue=""
        ):
            rows.append((*heading, answer, timing))
            heading = "", ""
    table = Table("", ("Scenario", "Verdict", "Wanted", "Raised"), rows, range(4))
    return [Section("Known answers", [Linked(table, [named.get(row[0]) for row in rows])])] * bool(rows)


def _stages_section(results: Sequence[Result]) -> list[Section]:
    if not results:
        return []
    unreached = pooled_reach(result.reach for result in results).unreached
    rows = list(dict.fromkeys((f"{each.template}:{each.line}", each.kernel, each.code) for each in unreached))
    blocks: list[Block] = [hil_text.stage_table(pooled_stages(results))] * (len(results) > 1)
    branches = [Table("", ("Template", "Kernel", "Code"), rows, range(3))] * bool(rows)
    return [
        Section("What was tested", [*blocks, hil_text.unreached(results)[0]]),
        Section("The branches never reached", branches, folded=True),
    ]


def _pictures(run: Run) -> list[Block]:
    ours, theirs = run.reference.findings, run.device.findings
    pairs = pair_beats(ours.beats, theirs.beats)
    paired = [(ours.beats[i], theirs.beats[j]) for i, j in zip(pairs.reference, pairs.device, strict=True)]
    lone = lone_episodes(ours.episodes, theirs.episodes) + lone_episodes(theirs.episodes, ours.episodes)
    beats = [(time / SAMPLE_RATE_HZ, "only one side has this beat") for time in pairs.unpaired_times.tolist()]
    beats += [(one.time_s, "the labels differ") for one, other in paired if one.label != other.label]
    disagreements = [(each.start_s, f"only one side raised {each.kind}") for each in lone] + beats
    agreed = [(each.start_s, f"{each.kind} on both sides") for each in theirs.episodes if each not in lone]
    moments = spaced(disagreements + agreed[:3] or [(0, "the start")], STRIPS_PER_RECORD)

    labels, episodes = labels_of(run), episodes_of(run)
    blocks: list[Block] = []
    if rows := error_rows(run.result):
        blocks.append(
            shares_picture("Each stage's worst error, against what rounding allows", rows, "tolerance")
        )
    confusion = Counter((one.label, other.label) for one, other in paired)
    named = sorted({"N", "V", *(beat.label for beat in (*ours.beats, *theirs.beats))})
    for label in named:
        confusion[label, _NO_BEAT] = sum(beat.label == label for beat in ours.beats) - sum(
            one.label == label for one, _ in paired
        )
        confusion[_NO_BEAT, label] = sum(beat.label == label for beat in theirs.beats) - sum(
            other.label == label for _, other in paired
        )
    classes = (*named, _NO_BEAT)
    counts = {row: [confusion[row, column] for column in classes] for row in classes}
    blocks.append(Matrix("Beats: the reference's (rows) by the device's", classes, counts))
    blocks.append(overview(run.recording, labels["device"], theirs.episodes))

    def draw(figure: "Figure") -> None:
        set_height(figure, 70)
        length_s = STRIP_S / 3 if is_narrow(figure) else STRIP_S
        start_s = max(0, moments[0][0] - 0.4 * length_s)
        draw_bands(figure.subplots(), run, start_s, start_s + length_s)

    blocks.append(picture("Wavelet bands on both sides", draw))
    blocks.append(
        f"Beats in dispute: {len(beats):,}. Episodes on one side only: {len(lone):,}. "
        f"At most {STRIPS_PER_RECORD} strips follow. An episode's bar is pale until the alarm is raised."
    )
    marked = around_beats([time_s for time_s, _ in beats])
    return blocks + [
        strip_around(run.recording, time_s, labels, episodes, marked).picture(f"{clock_time(time_s)}: {what}")
        for time_s, what in moments
    ]
