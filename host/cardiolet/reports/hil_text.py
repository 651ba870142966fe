"""`hil` and `demo` results in words and tables."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from cardiolet.jobs.demo import Demo
from cardiolet.jobs.hil import Agreement, Result, Stage
from cardiolet.jobs.hil.results import pooled_stages
from cardiolet.jobs.synthetic import VF_ONSET_S, VT_ONSET_S
from cardiolet.reports.table import Table, printable
from cardiolet.targets.engines.oracle import pooled_reach

_TARGETS = {
    "virtual": "the virtual board",
    "rv32": "rv32 (ESP32-C3 machine code, emulated)",
    "xtensa": "xtensa (ESP32 machine code, emulated)",
}
_C_TARGETS = {
    "native": "native (C, compiled for this machine)",
    "rv32": "rv32 (C, as RV32 machine code, emulated)",
    "cortex-m": "cortex-m (C, as Cortex-M4 machine code, emulated)",
}


def target_name(result: Result) -> str:
    if result.language == "c":
        return _C_TARGETS[result.target]
    return _TARGETS.get(result.target) or f"{result.target} ({result.board['chip']} board)"


def number(value: float) -> str:
    return (
        f"{value:,.0f}"
        if isinstance(value, int) or value >= 100
        else f"{value:.2g}"
        if value < 10
        else f"{value:.0f}"
    )


def excess(stage: Stage) -> str:
    if stage.tolerance:
        return f"{stage.note}, and rounding allows {number(stage.tolerance)}"
    return stage.note or f"{stage.measure} {number(stage.error)}"


def verdict(result: Result) -> str:
    """What the run shows, in a sentence."""
    stage = result.first_divergence
    if stage is None and result.monitored:
        return "right from its inputs to its light, buzzer, log and strips"
    if stage is None:
        return "bit-exact with the host's integer code, and within rounding of the float reference"
    if stage.name == "coverage":
        return f"nothing was compared: {stage.note}"
    causes = [] if stage.close else [excess(stage)]
    causes += [] if result.bit_exact else [f"not bit-exact in {result.first_difference}"]
    return f"first diverging stage: {stage.name}; {'; '.join(causes)}"


def headline(result: Result) -> str:
    return f"{'PASS' if result.passed else 'FAIL'}: {verdict(result)}{_limits([result])}"


def tally(results: Sequence[Result], unread: int) -> str:
    passed, count = sum(result.passed for result in results), len(results) + unread
    where = f" on {target_name(results[0])}" if results else ""
    kind = "run" if any(result.known_answer for result in results) else "record"
    word = "PASS" if passed == count else "FAIL"
    return f"{word}: {passed} of {count} {kind}{'s' * (count > 1)} passed{where}{_limits(results)}"


def _limits(results: Sequence[Result]) -> str:
    if not results:
        return ""
    last = results[-1]
    lacking = f", which cannot raise {', '.join(last.cannot_raise)}" * bool(last.cannot_raise)
    return f", with model {printable(last.model)}{lacking}" + f"; {len(last.left_out)} left out" * bool(
        last.left_out
    )


def left_out(results: Sequence[Result]) -> list[str]:
    """A line for each reason, and for what runs on a port could not test."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in (results[-1].left_out if results else {}).items():
        by_reason.setdefault(reason, []).append(printable(name))
    untested = dict.fromkeys(note for result in results if result.monitored for note in result.notes)
    return [f"Left out ({reason}): {'; '.join(names)}" for reason, names in by_reason.items()] + list(
        untested
    )


def describe(result: Result) -> str:
    traced = (
        ""
        if result.traced_share == 1 or result.monitored
        else f", {result.traced_share:.0%} of blocks traced"
    )
    return (
        f"{result.duration_s:,.1f} s of lead {result.lead} in {result.elapsed_s:.1f} s{traced}; "
        f"model {result.model} ({result.fingerprint})"
    )


def stage_table(stages: Sequence[Stage]) -> Table:
    def row(stage: Stage) -> tuple[str, ...]:
        bits = {True: "equal", False: "DIFFER", None: ""}[stage.exact]
        figures = map(number, (stage.error, stage.tolerance)) if stage.compared or stage.error else ("", "")
        note = (
            stage.note if stage.close and stage.name != "known answer" else ""
        )  # the verdict has room for the long ones
        return stage.name, bits, f"{stage.compared:,}", stage.measure, *figures, stage.verdict, note

    # Coverage is no stage of the signal path, and is worth a row only when it fails.
    rows = [row(stage) for stage in stages if stage.name != "coverage" or not stage.passed]
    headers = ("Stage", "Bits", "Compared", "Measure", "Error", "Tolerance", "Verdict", "")
    return Table("", headers, rows, (0, 1, 3, 6, 7))


def pooled(results: Sequence[Result]) -> Agreement:
    return sum((result.agreement for result in results), Agreement())


def agreement_table(agreement: Agreement) -> Table:
    snr_db = agreement.wavelet_snr_db
    rows = [("Wavelet SNR", "-" if snr_db is None else f"{snr_db:.1f} dB", "")]
    for name, equal, count in (
        ("Beats within one sample", agreement.beats_within_one_sample, agreement.beats),
        ("Labels equal", agreement.labels_equal, agreement.labels),
        ("Rhythm decisions equal", agreement.rhythm_decisions_equal, agreement.rhythm_decisions),
    ):
        rows.append((name, f"{equal / count:.3%}" if count else "-", f"{equal:,} of {count:,}"))
    return Table("", (), rows)


def unreached(results: Sequence[Result]) -> list[str]:
    """The parts of the kernels that none of these runs reached, by template."""
    reach = pooled_reach(result.reach for result in results)
    lines = [f"Reached {reach.branches - len(reach.unreached)} of the kernels' {reach.branches} branches."]
    places = [
        f"{template}:{','.join(dict.fromkeys(str(branch.line) for branch in branches))}"
        for template, branches in groupby(reach.unreached, lambda branch: branch.template)
    ]
    return lines + [f"Never reached: {' '.join(places)}"] * bool(places)


def alarm_lines(result: Result) -> list[str]:
    return [f"Running free, the two sides differ: {each}" for each in result.alarm_differences]


def known_answer(result: Result) -> list[str]:
    return [f"Known answer: {result.known_answer}"] * bool(result.known_answer)


def _wrapped(lines: Sequence[str]) -> str:
    return "\n".join(textwrap.fill(line, 110, subsequent_indent="  ") for line in lines)


def _stages(result: Result) -> list[str]:
    heading = [f"{result.record} on {target_name(result)}", describe(result), *result.notes]
    heading += known_answer(result)
    return ["\n".join(map(printable, heading)), stage_table(result.stages).text()]


def format_result(result: Result) -> str:
    figures = [_wrapped(unreached([result])), agreement_table(result.agreement).text()] * (
        not result.monitored
    )
    last = [*alarm_lines(result), *([] if result.known_answer else left_out([result])), headline(result)]
    return "\n\n".join([*_stages(result), *figures, "\n".join(last)])


def format_line(result: Result) -> str:
    """A run that passed, among several."""
    snr, beats, labels, rhythms = (row[1] for row in agreement_table(result.agreement).rows)
    figures = f"wavelets {snr}, beats {beats}, labels {labels}, rhythms {rhythms}"
    raised = next((stage.note for stage in result.stages if stage.name == "known answer"), figures)
    line = f"pass {printable(result.record)}: {raised or result.known_answer}"
    return "\n     ".join([line, *alarm_lines(result)])


def format_pooled(results: Sequence[Result], unread: int) -> str:
    parts = (
        f"\nEach stage at its worst:\n{stage_table(pooled_stages(results)).text()}",
        _wrapped(unreached(results)),
        f"Running free, against the float reference:\n{agreement_table(pooled(results)).text()}",
        f"{_wrapped(left_out(results))}\n{tally(results, unread)}".lstrip(),
    )
    return "\n\n".join(parts)


def demo_verdict(demo: Demo) -> str:
    result = demo.synthetic.result if demo.real.result.passed else demo.real.result
    return (
        f"{'PASS' if demo.passed else 'FAIL'} on {target_name(result)}: {verdict(result)}{_limits([result])}"
    )


def format_demo(demo: Demo) -> str:
    real, synthetic = demo.real, demo.synthetic
    labels = Counter(beat.label for beat in real.device.findings.beats)
    episodes = sorted(synthetic.device.findings.episodes, key=lambda episode: episode.raised_s)
    alarms = ", ".join(f"{episode.kind} at {episode.raised_s:.1f} s" for episode in episodes)
    found = (
        f"Real ECG:   {labels.total()} beats, {labels['V']} of them labelled ventricular\n"
        f"Synthetic:  VT from {VT_ONSET_S:.0f} s, VF from {VF_ONSET_S:.0f} s; raised {alarms or 'nothing'}"
    )
    results = [real.result, synthetic.result]
    stages = (
        _stages(failed)
        if (failed := next((each for each in results if not each.passed), None))
        else [stage_table(pooled_stages(results)).text()]
    )
    last = [*alarm_lines(real.result), *alarm_lines(synthetic.result), demo_verdict(demo)]
    return "\n\n".join([*stages, _wrapped(unreached(results)), found, "\n".join(last)])
