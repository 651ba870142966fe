"""Deployment: what it checks, and what it never loses."""

import json
import os
import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from cardiolet.cli import main
from cardiolet.errors import CardioletError
from cardiolet.jobs import flash as flash_job
from cardiolet.jobs.flash import flash
from cardiolet.jobs.simulator import Simulator
from cardiolet.model.settings import CHIP_PINS, Settings
from cardiolet.targets.board import Faults, connect, deploy, find_port, image, installer, port, repl
from cardiolet.targets.board.deployment import identify
from cardiolet.targets.board.repl import Repl
from cardiolet_codegen.mpy.compiler import compile_mpy
from cardiolet_codegen.tree.program import MODULE_NAME
from cardiolet_firmware import protocol

pytestmark = pytest.mark.slow

USERS_MAIN = b"print('caf\xc3\xa9')\r\nimport time\nwhile True:\n    time.sleep(0.01)\n"
OTHER = "f" * 16


def renamed(program, fingerprint=OTHER):
    return replace(program, fingerprint=fingerprint)


def running(board):
    with connect(board.port) as link:
        return link.hello.fingerprint


def test_the_commands_from_a_blank_board_to_a_verified_one(blank_board, model, capsys):
    command = [sys.executable, "-m", "cardiolet", "virtual-board"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            name = server.stdout.readline().strip()
            assert Path(name).is_char_device()
            assert main(["flash", "--port", name, "--json"]) == 0
        finally:
            server.send_signal(signal.SIGTERM)
    result = json.loads(capsys.readouterr().out)
    assert (result["board"], result["passed"]) == ("virtual", True)
    assert result["fingerprint"] == model.program.fingerprint
    assert server.returncode == 0 and not Path(name).parent.exists()


def test_the_users_files_are_kept(blank_board, model):
    board = blank_board()
    theirs = {"main_saved.py": b"# older", "boot.py": b"pass", "cardiolet_model.py": b"stale = 1"}
    for name, content in (theirs | {"main.py": USERS_MAIN}).items():
        (board.folder / name).write_bytes(content)
    board.reset()
    assert deploy(board.port, model.program).saved_main == "main_saved1.py"
    assert deploy(board.port, renamed(model.program)).saved_main is None
    assert running(board) == OTHER

    edited = (board.folder / "main.py").read_bytes() + b"# mine\n"
    (board.folder / "main.py").write_bytes(edited)
    deploy(board.port, model.program)
    for name, content in (theirs | {"main_saved1.py": USERS_MAIN, "main_saved2.py": edited}).items():
        assert (board.folder / name).read_bytes() == content


def test_after_every_step_the_flash_holds_the_old_monitor_or_the_new(running_board, model, monkeypatch):
    """What a power cut would leave is what the file system holds between two commands."""
    board, new = running_board(), renamed(model.program)
    deploy(board.port, renamed(model.program, "e" * 16))
    monitors = [image.slot_files(program, "virtual") for program in (renamed(model.program, "e" * 16), new)]
    slots = {image.main_py(slot): board.folder / slot for slot in image.SLOTS}
    seen, run = [], Repl.run

    def run_and_look(shell, code):
        run(shell, code)
        slot = slots[(board.folder / "main.py").read_bytes()]
        seen.append(monitors.index({path: (slot / path).read_bytes() for path in monitors[0]}))

    monkeypatch.setattr(Repl, "run", run_and_look)
    deploy(board.port, new)
    assert len(seen) > 10 and seen == [0] * (len(seen) - 1) + [1]


def interrupt(_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("fault", [lambda board: board.unplug(), interrupt], ids=["unplug", "Ctrl-C"])
def test_an_interrupted_upload_leaves_the_old_monitor(fault, running_board, model):
    board = running_board()
    with pytest.raises((CardioletError, KeyboardInterrupt)):
        deploy(board.port, renamed(model.program), progress=lambda done, _: done > 2000 and fault(board))
    board.plug_in()
    board.reset()
    assert running(board) == model.program.fingerprint
    deploy(board.port, renamed(model.program))
    assert running(board) == OTHER


@pytest.mark.parametrize(
    "fault",
    [lambda board: board.reset(), lambda board: board.inject(to_board=b"(")],
    ids=["power cut", "noise"],
)
def test_a_file_that_breaks_off_is_tried_again(fault, running_board, model, monkeypatch):
    board, faults, pasting, restart = running_board(), [fault], [], Repl.restart
    monkeypatch.setattr(
        Repl, "restart", lambda its: pasting.append(its._transport.use_raw_paste) or restart(its)
    )
    deploy(
        board.port,
        renamed(model.program),
        progress=lambda done, _: done > 2000 and faults and faults.pop()(board),
    )
    assert (running(board), faults) == (OTHER, [])
    assert pasting == [True]  # any other way of sending loses bytes when the board is busy


def test_a_file_damaged_on_the_way_is_caught_by_its_hash(running_board, model, monkeypatch):
    board, run = running_board(), Repl.run
    monkeypatch.setattr(Repl, "run", lambda repl, code: run(repl, code.replace("(b'TQY", "(b'TQZ")))
    with pytest.raises(CardioletError, match=r"\.mpy was damaged"):
        deploy(board.port, renamed(model.program))
    assert running(board) == model.program.fingerprint


def test_a_failed_known_answer_test_brings_the_old_monitor_back(running_board, model, monkeypatch):
    board = running_board()
    deploy(board.port, renamed(model.program))
    wrapper = (
        "from sound_model import *\n"
        "_step = step\ndef step():\n    done = _step()\n    events[2] ^= 1\n    return done\n"
    )
    modules, name = image.modules, f"{MODULE_NAME}.mpy"

    def miscompiled(*arguments):
        sound = modules(*arguments)
        return sound | {"sound_model.mpy": sound[name], name: compile_mpy(wrapper, MODULE_NAME, None)}

    monkeypatch.setattr(image, "modules", miscompiled)
    result = flash(board.port, model)
    assert not result.passed and "differ" in result.known_answer
    assert running(board) == OTHER


def test_too_little_memory(blank_board, model):
    board = blank_board(heap_bytes=70_000)  # the simulated hardware takes some of it
    with pytest.raises(CardioletError, match="too little free memory"):
        deploy(board.port, model.program)
    assert not (board.folder / "main.py").exists()


def test_too_little_flash_for_the_log_and_the_strips(blank_board, model):
    with pytest.raises(CardioletError, match=r"409600 bytes of flash free.*its log and strips"):
        deploy(blank_board(flash_bytes=409_600).port, model.program)


def test_a_board_keeps_its_settings_and_they_are_printed(running_board, tmp_path, capsys):
    board = running_board(Settings(mains_hz=50, pause_s=2.5, vt_beats=9, led_pin=False, ecg_pin=35))
    stored = (board.folder / "cardiolet_a/settings.json").read_bytes()
    assert main(["flash", "--port", board.port]) == 0
    assert (board.folder / "cardiolet_b/settings.json").read_bytes() == stored
    assert re.search(r"(?s)kept from the board.*mains_hz=50.*led_pin=false", capsys.readouterr().out)
    (tmp_path / "empty.toml").touch()
    assert main(["flash", "--port", board.port, "--settings", str(tmp_path / "empty.toml")]) == 0
    assert "mains_hz=60" in capsys.readouterr().out


def test_settings_that_cannot_be_read_are_not_replaced_unasked(running_board, model):
    board = running_board()
    (board.folder / "cardiolet_a/settings.json").write_text("{")
    with pytest.raises(CardioletError, match="give them with --settings"):
        deploy(board.port, model.program)


def test_a_damaged_file_system_is_named(blank_board, model):
    words = "The filesystem appears to be corrupted."
    looping = (
        f"import micropython, time\nmicropython.kbd_intr(-1)\nwhile 1:\n print({words!r})\n time.sleep(0.2)"
    )
    board = blank_board(files={"boot.py": looping.encode()})
    with port.serial.Serial(board.port, timeout=60) as line:  # or Ctrl-C may come before the loop
        line.read_until(words.encode())
    for attempt in (lambda: deploy(board.port, model.program), lambda: running(board)):
        with pytest.raises(CardioletError, match="erase-flash"):
            attempt()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("FileNotFoundError(2, 'x')", "no such port"), ("PermissionError(13, 'x')", "another program")],
)
def test_a_port_on_windows_keeps_its_name_and_its_errors_are_explained(text, cause, monkeypatch):
    def refuse(name, *_, **__):
        assert name == "COM3"
        raise port.serial.SerialException(f"could not open port 'COM3': {text}")

    monkeypatch.setattr(port.serial, "serial_for_url", refuse)
    with pytest.raises(CardioletError, match=cause), connect("COM3"):
        pass


def test_a_port_is_not_set_up_again_once_there_is_traffic(blank_board, model, monkeypatch):
    line, late = port.serial.Serial, []
    write, reconfigure = line.write, line._reconfigure_port
    monkeypatch.setattr(line, "write", lambda self, sent: setattr(self, "used", True) or write(self, sent))
    monkeypatch.setattr(
        line,
        "_reconfigure_port",
        lambda self, **more: late.append(hasattr(self, "used")) or reconfigure(self, **more),
    )
    assert flash(blank_board().port, model).passed
    assert late and not any(late)


def test_a_board_without_micropython(blank_board, model, monkeypatch):
    monkeypatch.setattr("cardiolet.targets.board.repl._ENTRY_S", 0.5)
    board = blank_board()
    board.set_faults(Faults(drop=1))
    with pytest.raises(CardioletError, match=r"no MicroPython prompt.*--micropython"):
        deploy(board.port, model.program)


@pytest.mark.parametrize(
    ("platform", "machine", "mpy", "board"),
    [
        ("esp32", "Generic ESP32 module with ESP32", 0x2B06, "esp32"),
        ("esp32", "Generic ESP32 module with SPIRAM with ESP32", 0x2B06, "esp32"),
        ("esp32", "Generic ESP32-D2WD module with ESP32-D2WD", 0x2B06, "esp32"),
        ("esp32", "TinyPICO with ESP32-PICO-D4", 0x2B06, "esp32"),
        ("esp32", "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", 0x2B06, "esp32s3"),
        ("esp32", "TinyS3 with ESP32-S3-FN8", 0x2B06, "esp32s3"),
        ("esp32", "LOLIN_C3_MINI with ESP32-C3FH4", 0x2F06, "esp32c3"),
        ("esp32", "ESP32C6 module with ESP32C6", 0x12F06, "esp32c6"),
        ("esp32", "Generic ESP32S2 module with ESP32S2", 0x2B06, "portable"),
        ("esp32", "ESP32C61 module with ESP32C61", 0x2F06, "portable"),
        ("rp2", "Raspberry Pi Pico with RP2040", 0x1306, "portable"),
    ],
)
def test_chips_are_told_apart(platform, machine, mpy, board):
    assert identify(platform, machine, "1.26.0", mpy) == board


@pytest.mark.parametrize(("machine", "mpy"), [("a with ESP32", 0x2A06), ("a with ESP32C3", 0x0306), ("", 0)])
def test_an_old_micropython_is_refused(machine, mpy):
    with pytest.raises(CardioletError, match=r"1\.23 or later"):
        identify("esp32", machine, "1.22.0", mpy)


def test_the_port_is_found_only_when_there_is_one(monkeypatch):
    ports = [SimpleNamespace(device="/dev/ttyS0", vid=None)]
    monkeypatch.setattr(port.list_ports, "comports", lambda: ports)
    with pytest.raises(CardioletError, match="no USB serial port"):
        find_port(None)
    ports.append(SimpleNamespace(device="/dev/ttyUSB0", vid=0x10C4))
    assert find_port(None) == "/dev/ttyUSB0"
    assert find_port("") == ""  # an unset shell variable must not choose a board
    ports.append(SimpleNamespace(device="/dev/ttyACM0", vid=0x303A))
    with pytest.raises(CardioletError, match="/dev/ttyACM0, /dev/ttyUSB0"):
        find_port(None)


def firmware_image(path, chip_id, address):
    head = (b"\xe9" + bytes(11) + bytes([chip_id, 0])).ljust(0x8000 - address, b"\xff")
    path.write_bytes(head + b"\xaa\x50" + bytes(100))
    return path


@pytest.mark.parametrize(("chip_id", "chip", "address"), [(0, "esp32", 0x1000), (5, "esp32c3", 0)])
def test_esptool_gets_the_chip_and_address(
    chip_id, chip, address, blank_board, tmp_path, monkeypatch, require
):
    require(installer.find_spec("esptool"), "no esptool")
    board, commands = blank_board(), []
    file = firmware_image(tmp_path / "-image.bin", chip_id, address)
    done = SimpleNamespace(returncode=0, stderr=b"A fatal error occurred:\nNo serial data received.")
    monkeypatch.setattr(installer.subprocess, "run", lambda command, **_: commands.append(command) or done)
    installer.install_micropython(board.port, file)
    assert "--after" not in commands[0]
    assert commands[0][-7:] == ["--chip", chip, "--port", board.port, "write-flash", hex(address), str(file)]
    done.returncode = 2
    with pytest.raises(CardioletError, match="esptool failed: No serial data received"):
        installer.install_micropython(board.port, file)


def test_on_native_usb_download_mode_is_left_and_the_new_port_is_found(
    blank_board, tmp_path, monkeypatch, require
):
    require(installer.find_spec("esptool"), "no esptool")
    before, after, other, commands = blank_board(), blank_board(), blank_board(), []
    plugged = [other, before]

    def esptool(command, **_):
        commands.append(command)
        before.unplug()
        plugged[1] = after
        return SimpleNamespace(returncode=0)

    def comports():
        return [SimpleNamespace(device=os.path.realpath(board.port), vid=0x303A) for board in plugged]

    monkeypatch.setattr(installer.subprocess, "run", esptool)
    monkeypatch.setattr(installer.list_ports, "comports", comports)
    found = installer.install_micropython(before.port, firmware_image(tmp_path / "image.bin", 9, 0))
    assert found == os.path.realpath(after.port)
    assert "--after watchdog-reset" in " ".join(commands[0])


@pytest.mark.parametrize(
    ("flaw", "status", "words"),
    [
        ("dead timer", 1, "FAIL: its timer gives 0 samples a second"),
        ("slow timer", 1, "FAIL: its timer gives 33"),
        ("no calibration", 0, "Warning       its ADC has no calibration"),
    ],
)
def test_flash_confirms_that_the_board_samples(flaw, status, words, blank_board, capsys):
    assert main(["flash", "--port", blank_board(flaws=[flaw], speed=3).port]) == status
    printed = capsys.readouterr().out
    assert words in printed
    assert ("It is monitoring" in printed) == (status == 0)


def test_a_host_that_is_behind_the_board_measures_the_same_rate(running_board, wait_for):
    board = running_board(flaws=["slow timer"], signal=flash_job.known_signal(), speed=3)
    wait_for(lambda: board.chip.edges.get(CHIP_PINS["virtual"].led, 0) > 20)  # more than one reply holds
    with connect(board.port) as link:
        assert flash_job._sampling_rate_hz(link) == pytest.approx(333, abs=4)


def test_a_slow_board_is_waited_for(blank_board, model, monkeypatch):
    """Every time-out is a tenth of its own, and each hash takes the board longer than that."""
    for name in ("_SILENCE_S", "_REPLY_S"):
        monkeypatch.setattr(port, name, getattr(port, name) / 10)
    slow = repl._HELPERS.replace(
        "    hasher =", "    time.sleep(0.6 * path.endswith('model.mpy'))\n    hasher ="
    )
    monkeypatch.setattr(repl, "_HELPERS", f"import time\ntime.sleep(0.35)\n{slow}")
    board = blank_board()
    deploy(board.port, model.program)
    assert running(board) == model.program.fingerprint


def test_a_board_that_boots_in_silence_is_waited_for(blank_board, monkeypatch):
    board = blank_board(files={"boot.py": b"import time\ntime.sleep(0.5)"})
    with port.open_port(board.port) as transport:
        shell = Repl(transport, board.port)
        shell.enter(reset=False)
        monkeypatch.setattr(port, "_SILENCE_S", 0.1)
        monkeypatch.setattr(shell, "run", lambda _: None)  # only the reset is to meet that limit
        shell.enter()
        monkeypatch.undo()
        assert shell.value("1 + 1") == 2


@pytest.mark.parametrize(("board", "pin"), [("esp32", 2), ("esp32s3", 46), ("esp32c3", 8), ("esp32c6", 8)])
def test_the_strapping_pins_of_each_chip_are_known(board, pin):
    assert f"pin {pin} is a strapping pin" in Settings(lead_off_pins=[pin], led_pin=False).warnings(board)[0]


def test_a_lead_off_input_on_a_strapping_pin_gets_a_warning(tmp_path, capsys):
    (settings := tmp_path / "settings.toml").write_text("lead_off_pins = [9]")
    assert main(["build", "--board", "esp32c3", "--out", str(tmp_path), "--settings", str(settings)]) == 0
    assert "pin 9 is a strapping pin" in capsys.readouterr().out


def test_a_released_firmware_is_watched_and_updated_and_keeps_its_settings_log_and_strips(
    blank_board, model, release, wait_for, tmp_path
):
    arrest = Simulator(longest_s=3600).rhythm(10, 75).rest(3600).recording("").samples
    board = blank_board(signal=arrest, speed=5)
    (tmp_path / "settings.toml").write_text("mains_hz = 50\npause_s = 3\nbuzzer_pin = 26")
    release.run("flash", "--port", board.port, "--settings", tmp_path / "settings.toml")
    with connect(board.port) as link:
        assert (link.hello.protocol, link.hello.advises) == (release.protocol, release.protocol >= 3)
        wait_for(lambda: "ASYSTOLE" in link.watch().active)
        wait_for(lambda: release.protocol == 1 or list(link.strips()))
        log, strips = link.episode_log(), list(link.strips())
    done = flash(board.port, model)
    assert done.passed and [done.settings[key] for key in ("mains_hz", "pause_s", "buzzer_pin")] == [
        50,
        3,
        26,
    ]
    with connect(board.port) as link:
        assert link.hello.protocol == protocol.VERSION
        assert link.episode_log()[: len(log)] == log != []
        kept = list(link.strips())[: len(strips)]
    assert [(each.kinds, each.samples.tolist()) for each in kept] == [
        (("ASYSTOLE",), each.samples.tolist()) for each in strips
    ]
    assert not list(board.folder.glob("main_saved*"))


def test_only_a_whole_image_is_written(tmp_path):
    (tmp_path / "empty.bin").touch()
    for file in (firmware_image(tmp_path / "app.bin", 0, 0), tmp_path / "empty.bin", tmp_path / "absent.bin"):
        with pytest.raises(CardioletError, match=file.name):
            installer.install_micropython("unused", file)
