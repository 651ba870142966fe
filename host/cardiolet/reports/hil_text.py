"""`hil` and `demo` results in words and tables."""

from collections import Counter
from collections.abc import Sequence

from cardiolet.jobs.demo import Demo
from cardiolet.jobs.hil import Agreement, Result, Stage
from cardiolet.jobs.synthetic import VF_ONSET_S, VT_ONSET_S
from cardiolet.reports.table import Table, printable

_TARGETS = {
    "virtual": "the virtual board",
    "rv32": "rv32 (ESP32-C3 machine code, emulated)",
    "xtensa": "xtensa (ESP32 machine code, emulated)",
}


def target_name(result: Result) -> str:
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
    note = f" ({stage.note})" if stage.note else ""
    return f"{stage.measure} {number(stage.error)}, tolerance {number(stage.tolerance)}{note}"


def verdict(result: Result) -> str:
    """What the run shows, in a sentence."""
    stage = result.first_divergence
    if stage is None:
        return "bit-exact with the host's integer code, and within tolerance of the float reference"
    if stage.name == "coverage":
        return f"nothing was compared: {stage.note}"
    causes = [] if stage.close else [excess(stage)]
    causes += [] if result.bit_exact else [f"not bit-exact in {result.first_difference}"]
    return f"first diverging stage: {stage.name}; {'; '.join(causes)}"


def headline(result: Result) -> str:
    return f"{'PASS' if result.passed else 'FAIL'}: {verdict(result)}"


def tally(results: Sequence[Result], unread: int) -> str:
    passed, count = sum(result.passed for result in results), len(results) + unread
    where = f" on {target_name(results[0])}" if results else ""
    word = "PASS" if passed == count else "FAIL"
    return f"{word}: {passed} of {count} record{'s' * (count > 1)} passed{where}"


def describe(result: Result) -> str:
    traced = "" if result.traced_share == 1 else f", {result.traced_share:.0%} of blocks traced"
    return (
        f"{result.duration_s:,.1f} s of lead {result.lead} in {result.elapsed_s:.1f} s{traced}; "
        f"model {result.model} ({result.fingerprint})"
    )


def stage_table(result: Result) -> Table:
    def row(stage: Stage) -> tuple[str, ...]:
        bits = {True: "equal", False: "DIFFER", None: ""}[stage.exact]
        figures = map(number, (stage.error, stage.tolerance)) if stage.compared or stage.error else ("", "")
        note = stage.note if stage.close else ""  # the verdict has room for the long ones
        return stage.name, bits, f"{stage.compared:,}", stage.measure, *figures, stage.verdict, note

    # Coverage is no stage of the signal path, and is worth a row only when it fails.
    rows = [row(stage) for stage in result.stages if stage.name != "coverage" or not stage.passed]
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


def _stages(result: Result) -> list[str]:
    heading = (f"{result.record} on {target_name(result)}", describe(result), *result.notes)
    return ["\n".join(map(printable, heading)), stage_table(result).text()]


def format_result(result: Result) -> str:
    return "\n\n".join([*_stages(result), agreement_table(result.agreement).text(), headline(result)])


def format_line(result: Result) -> str:
    """A record that passed, among several."""
    snr, beats, labels, rhythms = (row[1] for row in agreement_table(result.agreement).rows)
    return (
        f"pass {printable(result.record)}: wavelets {snr}, beats {beats}, labels {labels}, rhythms {rhythms}"
    )


def format_pooled(results: Sequence[Result], unread: int) -> str:
    table = agreement_table(pooled(results)).text()
    return f"\nPooled, against the float reference:\n{table}\n\n{tally(results, unread)}"


def demo_verdict(demo: Demo) -> str:
    result = demo.synthetic.result if demo.real.result.passed else demo.real.result
    return f"{'PASS' if demo.passed else 'FAIL'} on {target_name(result)}: {verdict(result)}"


def format_demo(demo: Demo) -> str:
    real, synthetic = demo.real, demo.synthetic
    labels = Counter(beat.label for beat in real.device.findings.beats)
    episodes = sorted(synthetic.device.findings.episodes, key=lambda episode: episode.raised_s)
    alarms = ", ".join(f"{episode.kind} at {episode.raised_s:.1f} s" for episode in episodes)
    found = (
        f"Real ECG:   {labels.total()} beats, {labels['V']} of them labelled ventricular\n"
        f"Synthetic:  VT from {VT_ONSET_S:.0f} s, VF from {VF_ONSET_S:.0f} s; raised {alarms or 'nothing'}"
    )
    shown = real.result if synthetic.result.passed else synthetic.result
    return "\n\n".join([*_stages(shown), found, demo_verdict(demo)])
