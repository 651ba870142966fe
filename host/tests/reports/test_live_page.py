"""The live page in Chromium. It never shows as known what it does not know."""

import http.client
import re
from contextlib import closing
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from cardiolet.errors import CardioletError
from cardiolet.jobs.monitor import Timeline, follow
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.model import load_model
from cardiolet.reports.monitor_web import serve
from cardiolet.targets import engines
from cardiolet.targets.board import Hello, LiveBeat, LiveChange, Update, image, virtual_board

pytestmark = pytest.mark.slow

expect.set_options(timeout=30_000)


class Patient:
    """Feeds a page as a board would. Times are in seconds."""

    def __init__(self, page, timeline):
        self.page, self.timeline, self.now, self.on = page, timeline, 0, ()
        timeline.meet(Hello(3, "", "virtual", "", 0, advises=True))

    def until(self, stop, *changes):
        """Each change is a kind, whether it is active, and when that began."""
        for kind, active, _ in changes:
            self.on = (*self.on, kind) if active else tuple(each for each in self.on if each != kind)
        samples = (np.arange(360 * self.now, 360 * stop) % 1000).astype(np.int16)
        beats = [LiveBeat(360 * second + 180, "N") for second in range(self.now, stop)]
        changes = [LiveChange(kind, active, 360 * time, 360 * stop) for kind, active, time in changes]
        update = Update(360 * self.now, samples, beats, changes, 72, self.on, 0, 0, 0, 0, 0)
        self.page.show(self.timeline.add([update]) if self.now else self.timeline.resume([update], 0))
        self.now = stop


@pytest.fixture
def tab(browser):
    errors = []
    with browser.new_page(viewport={"width": 1200, "height": 600}) as tab:
        tab.on("pageerror", lambda error: errors.append(error))
        yield tab
    assert errors == []


@pytest.fixture
def patient(tab, monkeypatch):
    """Its samples never go stale, however slow the browser is."""
    monkeypatch.setattr("cardiolet.reports.monitor_web.monotonic", lambda: 0)
    with serve(0, "<img src=x>", timeline := Timeline()) as page:
        tab.goto(page.url)
        yield Patient(page, timeline)


def row(tab, number=0):
    return tab.locator("#episodes tr").nth(number).locator("td")


def test_it_shows_a_board_and_its_buttons_reach_it(tab, require):
    require(engines.available("desktop"), "no desktop MicroPython")
    files, timeline = image.board_files(load_model().program, "virtual"), Timeline()
    signal = np.concatenate([synthetic_vf().between(20, 60), *[synthetic_vf().between(45, 60)] * 200])
    with (
        virtual_board(signal=signal, speed=5, files=files) as board,
        serve(0, "board", timeline) as page,
        closing(follow(board.port, timeline, 90, page.commands)) as progresses,
    ):

        def watch_until(condition):
            for progress in progresses:
                page.show(progress)
                if condition():
                    return
            pytest.fail("it never happened")

        tab.goto(page.url)
        watch_until(lambda: "SHOCK_ADVISED" in tab.title() and "VF" in tab.title())
        assert tab.get_attribute("#trace", "d").count("L") > 1000
        assert tab.get_attribute("body", "class") == "critical"
        tab.dispatch_event("#silence", "click")
        watch_until(lambda: "Sound paused" in tab.inner_text("#paused"))
        tab.dispatch_event("#advise", "click")
        watch_until(lambda: timeline.advice and timeline.advice.reason in tab.inner_text("#advice"))


def test_it_shows_the_rate_the_beats_and_the_boards_name_as_text(tab, patient):
    patient.until(10)
    expect(tab.locator("#rate")).to_have_text("72")
    expect(tab.locator("#beats text")).to_have_text(["N"] * 10)
    expect(tab.locator("#board")).to_contain_text("<img src=x>")


@pytest.mark.parametrize("width", [1200, 390])
def test_a_new_alarm_is_seen_while_an_old_one_is_looked_at(width, tab, patient):
    tab.set_viewport_size({"width": width, "height": 600})
    patient.until(60, ("AF", True, 10))
    patient.until(70)
    tab.click("#episodes button")
    expect(tab.locator("#strip svg").first).to_be_visible()
    tab.mouse.wheel(0, 5000)
    tab.wait_for_function("() => scrollY > 300")
    patient.until(75, ("VT", True, 72))
    expect(tab.locator("#alarms b", has_text="VT")).to_be_in_viewport(ratio=1)
    expect(tab).to_have_title(re.compile("VT"))


def test_a_silence_is_no_alarm_and_shows_the_time_left(tab, patient):
    patient.until(10)
    expect(tab.locator("#rate")).to_have_text("72")
    expect(tab.locator("#silence")).to_be_disabled()
    patient.until(20, ("ASYSTOLE", True, 15))
    with tab.expect_response("**/silence"):
        tab.click("#silence")
    assert patient.page.commands() == {"silence"}
    patient.until(21, ("SOUND_PAUSED", True, 21))
    patient.until(51)
    expect(tab.locator("#paused")).to_have_text("Sound paused, 1:30 left")
    expect(tab.locator("#alarms b")).to_have_text(["ASYSTOLE"])
    expect(tab.locator("#episodes tr")).to_have_count(1)


def test_an_onset_or_an_end_that_was_not_seen_is_not_invented(tab, patient):
    patient.on = ("VF",)
    patient.until(5)
    expect(row(tab)).to_have_text(["VF", "not seen", "before 0:05", "ongoing"])
    patient.page.show(patient.timeline.lose("unplugged"))
    expect(row(tab).last).to_have_text("on at 0:05, then not seen")
    expect(tab.locator("#rate")).to_have_text("--")
    expect(tab.locator("#alarms")).to_have_text("unplugged")
    restarted = Update(0, np.zeros(360, np.int16), [], [], 0, (), 0, 0, 0, 0, 0)
    patient.page.show(patient.timeline.resume([restarted], 60))
    expect(row(tab).last).to_have_text("not seen")


def test_after_monitor_stops_nothing_is_ongoing_and_a_restart_starts_afresh(tab):
    with serve(0, "board", timeline := Timeline()) as page:
        tab.goto(page.url)
        patient = Patient(page, timeline)
        patient.until(20, ("AF", True, 10))
        patient.until(40, ("VT", True, 35))
        patient.until(60)
        tab.click("#episodes button:text('AF')")
        expect(tab.locator("#strip svg").first).to_be_visible()
    expect(tab.locator("#alarms")).to_have_text("cardiolet monitor has stopped")
    expect(row(tab).last).to_have_text("on at 1:00, then not seen")
    tab.click("#episodes button:text('VT')")
    expect(tab.locator("#strip")).to_have_text(re.compile("^VT, .* no longer gives its ECG"))
    tab.click("#episodes button:text('AF')")
    expect(tab.locator("#strip svg").first).to_be_visible()
    with serve(page.server_address[1], "board", timeline := Timeline()) as page:
        Patient(page, timeline).until(20, ("AF", True, 10))
        expect(tab.locator("#episodes tr")).to_have_count(1)
        expect(tab.locator("#strip")).to_be_empty()


def test_a_reload_while_the_board_hangs_never_shows_the_old_rate(tab, patient, monkeypatch):
    patient.until(10)
    monkeypatch.setattr("cardiolet.reports.monitor_web.monotonic", lambda: 4)
    tab.add_init_script(
        "new MutationObserver(() => window.shown ||= document.getElementById('rate')?.textContent === '72')"
        ".observe(document, {subtree: true, childList: true})"
    )
    tab.reload()
    expect(tab.locator("#alarms")).to_have_text("the board has stopped sending")
    assert not tab.evaluate("() => window.shown")


def test_an_alarm_that_was_slow_to_come_keeps_its_onset(tab, patient):
    patient.until(134, ("AF", True, 20))
    patient.until(900)
    tab.click("#episodes button")
    expect(tab.locator("#strip text.note")).to_have_text(["onset", "alarm"])
    paths = tab.locator("#strip .trace").evaluate_all("paths => paths.map(path => path.getAttribute('d'))")
    assert sum(path.count("L") + 1 for path in paths) == (114 + 8) * 360


def test_episodes_that_are_not_listed_are_counted_and_an_open_one_stays(tab, patient):
    patient.until(1, ("AF", True, 0))
    for second in range(2, 222):
        patient.until(second, ("VT", second % 2 == 0, second))
    expect(tab.locator("#unlisted")).to_contain_text("10 older ones")
    expect(row(tab, -1).first).to_have_text("AF")


def test_a_resize_keeps_labels_legible_and_rows_take_a_finger_and_the_keyboard(tab, patient):
    patient.until(20, ("AF", True, 10))
    patient.until(30)
    tab.press("#episodes button", "Enter")
    expect(tab.locator("#strip svg")).to_have_count(2)
    tab.set_viewport_size({"width": 390, "height": 700})
    patient.until(31, ("VT", True, 30))
    expect(tab.locator("#strip svg")).to_have_count(6)
    expect(tab.locator("#episodes button:text('AF')")).to_be_focused()
    assert tab.locator("#strip text.N").first.bounding_box()["height"] >= 14
    assert tab.locator("#episodes tr").first.bounding_box()["height"] >= 44
    assert tab.evaluate("() => document.documentElement.scrollWidth") <= 390


def test_it_answers_only_to_its_own_name_and_takes_commands_only_from_itself():
    with serve(0, "board", Timeline()) as page:
        address = urlsplit(page.url)

        def status(method, path, **headers):
            with closing(http.client.HTTPConnection(address.netloc)) as connection:
                connection.request(method, path, headers=headers)
                return connection.getresponse().status

        assert [status("GET", path) for path in ("/", "/live", "/other", "/silence")] == [200, 200, 404, 404]
        assert status("GET", "/live", Host="other.test") == 403
        for path in ("/advise", "/silence"):
            assert status("POST", path) == status("POST", path, Origin="http://localhost:1") == 403
        assert not page.commands()
        with pytest.raises(CardioletError, match="cannot serve"), serve(address.port, "board", Timeline()):
            pass
