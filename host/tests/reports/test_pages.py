import base64
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from cardiolet import records
from cardiolet.cli import main
from cardiolet.jobs.analyze import analyze
from cardiolet.jobs.hil import open_bench
from cardiolet.jobs.monitor import Log
from cardiolet.jobs.synthetic import VF_ONSET_S, synthetic_vf
from cardiolet.model import load_model
from cardiolet.reference.findings import Episode
from cardiolet.reports.analysis_page import analysed, analysis_page
from cardiolet.reports.drawing import canvas
from cardiolet.reports.hil_page import hil_page, hil_section
from cardiolet.reports.log_page import log_page
from cardiolet.reports.page import STRIPS_PER_RECORD
from cardiolet.reports.strips import MM_PER_S, Strip
from cardiolet.targets import engines
from cardiolet.targets.board import LoggedEpisode, strips
from cardiolet_firmware.layout import INVALID

pytestmark = pytest.mark.slow

HOSTILE = '<script>alert("$\\x{$")</script>'


class Page(HTMLParser):
    """It checks that the page loads nothing from elsewhere, and that each picture is well formed."""

    def __init__(self, content):
        super().__init__()
        self.pictures, self.texts, self._tag, self._ids, self._links = [], {}, "", set(), set()
        self.feed(content.decode())
        assert self._links <= self._ids

    def handle_starttag(self, tag, attributes):
        assert tag not in ("script", "link", "iframe")
        self._tag, attributes = tag, dict(attributes)
        self._ids.add(f"#{attributes.get('id')}")
        if tag == "a":
            self._links.add(attributes["href"])
        if tag in ("img", "source"):
            kind, _, content = attributes["src" if tag == "img" else "srcset"].partition(",")
            assert kind == "data:image/svg+xml;base64"
            assert ElementTree.fromstring(base64.b64decode(content)).tag.endswith("svg")
        if tag == "img":
            self.pictures.append(attributes["alt"])

    def handle_data(self, text):
        if text.strip():
            self.texts.setdefault(self._tag, []).append(text)


@pytest.fixture(scope="module")
def analysis():
    return analyze(synthetic_vf())


def test_the_grid_is_in_true_millimetres():
    ramp = replace(synthetic_vf(), samples=np.linspace(0, 2000, 3600).astype(np.int16))
    with canvas(60, None) as figure:
        Strip(ramp, 0).draw(figure, 0)
    axes = figure.axes[0]
    ends_mm = axes.transData.transform(axes.lines[-1].get_xydata()[[0, -1]]) / figure.dpi * 25.4
    assert np.diff(ends_mm, axis=0)[0] == pytest.approx([10 * MM_PER_S, 20], abs=0.1)


def test_a_strip_keeps_one_gain_from_row_to_row():
    """Or fibrillation would seem to grow where it shrinks."""
    rows = [np.linspace(0, top_uv, 3600) for top_uv in (5000, 400)]
    shrinking = replace(synthetic_vf(), samples=np.concatenate(rows).astype(np.int16))
    assert re.findall(rb"([\d.]+) mm/mV", Strip(shrinking, 0, length_s=20).picture("").svg) == [b"5", b"5"]


def test_an_analysis_keeps_text_as_text_and_its_strips_few(analysis):
    recording = replace(
        analysis.recording, name=HOSTILE, lead=HOSTILE, samples=np.tile(analysis.recording.samples, 4)
    )
    episodes = [Episode("VT", start_s, start_s + 1, start_s + 2) for start_s in range(0, 230, 10)]
    part = analysed(replace(analysis, recording=recording, episodes=episodes))
    page = Page(analysis_page([part], {"bad\udcff": HOSTILE}))
    assert page.texts["h1"] == ["Episodes: 23 VT"]
    assert HOSTILE in page.texts["h2"]
    assert len(page.pictures) == 1 + STRIPS_PER_RECORD


@pytest.mark.parametrize("samples", [[5], [INVALID] * 4000, [0] * 4000])
def test_a_recording_with_nothing_in_it_still_gets_its_pages(samples, analysis):
    recording = replace(analysis.recording, samples=np.array(samples, np.int16))
    assert Page(analysis_page([analysed(analyze(recording))], {})).pictures
    with open_bench(load_model(), "rv32") as bench:
        run = bench.run(recording)
    assert Page(hil_page([run.result], [hil_section(run)], {})).texts["h1"][0].startswith("FAIL")


def test_only_a_later_scenario_with_nothing_to_look_into_is_folded():
    with open_bench(load_model(), "rv32") as bench:
        record = bench.run(synthetic_vf(), seconds=25)
    good = replace(record.result, record="good", known_answer="no alarm")
    bad = replace(good, record="bad", stages=[replace(good.stages[0], error=1e9)])
    results = [replace(good, record="first"), good, bad, record.result]
    sections = [hil_section(replace(record, result=each), results[:at]) for at, each in enumerate(results)]
    assert Page(hil_page([record.result], sections, {})).texts["summary"] == [
        "good",
        "The branches never reached",
    ]


def test_a_disagreement_gets_a_strip():
    with open_bench(load_model(), "rv32") as bench:
        run = bench.run(synthetic_vf(), seconds=25)
    beats = run.device.findings.beats
    beats[20] = replace(beats[20], label="V" if beats[20].label == "N" else "N")
    page = Page(hil_page([run.result], [hil_section(run)], {}))
    assert f"0:{beats[20].time_s:04.1f}: the labels differ" in page.pictures


def test_analyze_writes_a_page_but_never_over_its_input(tmp_path):
    ecg, report = tmp_path / "ecg.csv", tmp_path / "page.html"
    np.savetxt(ecg, records.excerpt().between(0, 12), "%d")
    command = ["analyze", str(ecg), "--fs", "360", "--report"]
    assert main([*command, str(ecg)]) == 2
    assert main([*command, str(report)]) == 0
    assert Page(report.read_bytes()).texts["h2"] == [str(ecg)]


def a_log(count):
    values = synthetic_vf().samples[:1920]
    episodes = [LoggedEpisode(1, "SHOCK_ADVISED", 100 * at + 1, 100 * at + 2, None) for at in range(count)]
    return Log(episodes, [strips.Strip(1, ("SHOCK_ADVISED",), 100 * at, values) for at in range(count)])


@pytest.fixture
def phone(browser):
    """Call it with a page. Nothing may lie beyond the screen's edge, and no picture be shrunk."""
    with browser.new_page(viewport={"width": 390, "height": 800}) as tab:

        def show(content):
            tab.set_content(content.decode())
            cut = "[...document.querySelectorAll('html, .scroll')].filter(e => e.scrollWidth > e.clientWidth)"
            assert tab.evaluate(f"{cut}.map(e => e.innerText)") == []
            scales = tab.locator("img:visible").evaluate_all("all => all.map(e => e.width / e.naturalWidth)")
            assert all(scale >= 1 for scale in scales)
            return tab

        yield show


def test_on_a_phone_a_figure_of_the_summary_leads_to_its_strip(phone, analysis):
    tab = phone(analysis_page([analysed(analysis)], {}))
    tab.get_by_role("link", name="Highest rate").click()
    assert "Highest rate, " in tab.locator("figure:target figcaption").inner_text()


def test_on_a_phone_hil_hides_no_column(phone):
    with open_bench(load_model(), "rv32") as bench:
        run = bench.run(synthetic_vf(), seconds=25)
    tab = phone(hil_page([run.result] * 2, [hil_section(run)], {}))
    assert tab.locator("img:visible").count() > 2


def test_a_log_starts_with_its_table_whose_rows_open_their_strips(phone):
    log = a_log(4)
    tab, names = phone(log_page(log)), [strip.name for strip in log.strips]
    assert tab.locator("h2").all_inner_texts() == ["Episodes", "Strips"]
    assert tab.locator("td a").all_inner_texts() == tab.locator("summary").all_inner_texts() == names
    assert tab.locator("figcaption:visible").count() == 0
    tab.get_by_role("link", name=names[2]).click()
    assert tab.locator("figcaption:visible").inner_text().startswith(names[2])


def test_budget_writes_its_verdict_first(tmp_path):
    report = tmp_path / "page.html"
    assert (
        main(["budget", "--board", "esp32c3", "--seconds", "12", "--max-ram", "100", "--report", str(report)])
        == 1
    )
    page = Page(report.read_bytes())
    assert page.texts["h1"][0].startswith("FAIL: ")
    assert len(page.pictures) == 2
    assert {"signal path", "state RAM", "OVER"} <= set(page.texts["td"])


def test_evaluate_draws_its_errors(physionet, tmp_path):
    report = tmp_path / "page.html"
    assert (
        main(["evaluate", "mitdb/203", "--data", str(physionet), "--no-peers", "--report", str(report)]) == 0
    )
    page = Page(report.read_bytes())
    assert " *, Se" in page.texts["h1"][0]
    assert "Beats, all" in page.texts["caption"] and page.texts["a"] == ["mitdb/203 *"]
    assert page.pictures[0].startswith("mitdb/203 at ")


def test_synthetic_fibrillation_is_coarse_and_near_five_hertz():
    wave = synthetic_vf().between(VF_ONSET_S + 2, 60)
    assert 4 < np.fft.rfftfreq(len(wave), 1 / 360)[np.abs(np.fft.rfft(wave - wave.mean())).argmax()] < 7
    assert 500 < np.ptp(wave) < 3000


@pytest.mark.parametrize("desktop", [True, False])
def test_the_demo_passes_and_names_its_target(desktop, tmp_path, monkeypatch, capsys, require, short_excerpt):
    """`.ci/run` has the demo at its whole length."""
    require(not desktop or engines.available("desktop"), "no desktop MicroPython")
    monkeypatch.chdir(tmp_path)
    if desktop:
        assert main(["demo", "--json"]) == 0
        lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
        assert [(line["target"], line["samples"]) for line in lines] == [
            ("virtual", 10800),
            ("virtual", 21600),
        ]
    else:
        monkeypatch.setattr(engines, "available", lambda engine: engine != "desktop")
        assert main(["demo"]) == 0
        output = capsys.readouterr().out
        assert all(
            words in output for words in ("no desktop MicroPython", "PASS on rv32", "SHOCK_ADVISED at")
        )
    assert (tmp_path / "cardiolet-demo.png").read_bytes().startswith(b"\x89PNG")
