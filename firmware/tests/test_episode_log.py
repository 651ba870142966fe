"""The log's bound, and what a power cut or a full flash does to it."""

from pathlib import Path

import pytest

from cardiolet.targets.board.live import LoggedEpisode, parse_log
from cardiolet_firmware import episode_log
from cardiolet_firmware.episode_log import FILE_BYTES, FILES, EpisodeLog
from cardiolet_firmware.layout import CLOCK_MASK


@pytest.fixture(autouse=True)
def flash(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(log, *entry):
    log.append(*entry)
    log.write()


def logged():
    return parse_log(episode_log.read_log(1) + episode_log.read_log(0))


def test_it_stays_bounded_and_keeps_the_newest():
    log = EpisodeLog()
    for second in range(1000):
        write(log, 0, "VF", 1 - second % 2, 360 * second, 360 * second + 36)
    assert sum(path.stat().st_size for path in Path().iterdir()) <= 2 * FILE_BYTES
    episodes = logged()
    assert len(episodes) >= 70 and episodes[-1] == LoggedEpisode(1, "VF", 998, 998.1, 999)
    assert [episode.start_s for episode in episodes] == list(range(1000 - 2 * len(episodes), 1000, 2))


def test_a_torn_entry_harms_no_other():
    write(EpisodeLog(), 0, "VT", 1, 360, 720)
    whole = Path(FILES[0]).read_bytes()
    for kept in range(len(whole) - 1):
        Path(FILES[0]).write_bytes(whole + whole[:kept])
        write(EpisodeLog(), 0, "VF", 1, 0, 360)
        assert logged() == [LoggedEpisode(1, "VT", 1, 2, None), LoggedEpisode(2, "VF", 0, 1, None)]


def test_runs_count_on_after_a_cut_between_the_rename_and_the_write():
    write(EpisodeLog(), 0, "VT", 1, 0, 0)
    Path(FILES[0]).rename(FILES[1])
    write(EpisodeLog(), 0, "VT", 1, 0, 0)
    assert [episode.run for episode in logged()] == [1, 2]


def test_an_episode_across_the_clocks_wrap():
    write(EpisodeLog(), 1, "VT", 1, CLOCK_MASK + 1 - 360, 720)
    (episode,) = logged()
    assert (episode.raised_s, episode.start_s) == ((2**28 + 720) / 360, (2**28 - 360) / 360)


def test_a_flash_that_takes_no_writes_is_counted():
    log = EpisodeLog()
    Path(FILES[0]).mkdir()
    write(log, 0, "VT", 1, 0, 0)
    assert log.failures == 1


def test_a_board_that_keeps_restarting_does_not_push_its_episodes_out():
    write(EpisodeLog(), 0, "VF", 1, 0, 0)
    for _ in range(500):
        write(EpisodeLog(), 0, "WATCHDOG_RESET", 1, 0, 0)
    assert [episode.kind for episode in logged()] == ["VF"] + ["WATCHDOG_RESET"] * 8


def test_an_alarm_that_chatters_all_day_is_written_once_a_minute_and_loses_nothing():
    log, writes, day = EpisodeLog(), 0, 86_400 * 360 // 64
    for batch in range(0, day, 15):
        log.append(0, "ASYSTOLE", batch % 2 == 0, 64 * batch, 64 * batch)
        writes += log.flush(batch)
    assert (writes, log.failures) == (pytest.approx(100 + 24 * 60, abs=5), 0)
    starts_s = [episode.start_s for episode in logged()]
    assert len(starts_s) >= 70 and starts_s[-1] - starts_s[0] == pytest.approx(
        (len(starts_s) - 1) * 30 * 64 / 360
    )


def test_a_lethal_alarm_is_written_at_once_however_much_came_before():
    log = EpisodeLog()
    for number in range(400):
        log.append(0, "LEAD_OFF", number % 2 == 0, number, number)
        log.flush(0)
    log.append(0, "VF", 1, 3600, 7200, True)
    assert log.flush(0) and logged()[-1] == LoggedEpisode(1, "VF", 10, 20, None)
