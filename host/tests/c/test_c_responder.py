"""The examples, on stand-ins for Arduino and ESP-IDF, and the responder in them."""

import json
import os
import random
import select
import subprocess
import threading
import tty
from contextlib import contextmanager

import numpy as np
import pytest

from cardiolet import records
from cardiolet.cli import main
from cardiolet.jobs.hil import open_bench, suite
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.targets.board import channel, connect
from cardiolet.targets.board.line import Faults, Line
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_firmware.packing import pack_samples
from cardiolet_firmware.protocol import (
    BLOCK,
    DAMAGED,
    FINISH,
    HELLO,
    MORE,
    NO_SESSION,
    REFUSED,
    START,
    WATCH,
    encode,
)

pytestmark = pytest.mark.slow

SKETCH, COMPONENT = "examples/Monitor/Monitor.ino", "examples/esp-idf/main/main.c"
OPTIONS = {"mains_hz": 60, "alarm_limits": [40, 140, 1440], "clock": 0}


@contextmanager
def running(library, example):
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(library.program(library.folder / example), bufsize=0, **pipes) as firmware:
        watchdog = threading.Timer(120, firmware.kill)
        watchdog.start()
        try:
            yield firmware
        finally:
            firmware.communicate()
            watchdog.cancel()
    assert firmware.returncode == 0


@contextmanager
def on_a_port(library, example, faults=None):
    """A pseudo-terminal, whose line may damage bytes both ways."""
    near, far = os.openpty()
    tty.setraw(far)
    over = threading.Event()

    def carry(ends):
        lines = {source: Line(str(number), None, 0) for number, source in enumerate(ends)}
        for line in lines.values():
            line.set_faults(faults or Faults())
        while not over.is_set():
            for source in select.select(ends, [], [], 0.05)[0]:
                lines[source].put(os.read(source, 4096), 0)
                os.write(ends[source], lines[source].take(0))

    with running(library, example) as firmware:
        ends = {near: firmware.stdin.fileno(), firmware.stdout.fileno(): near}
        carrier = threading.Thread(target=carry, args=[ends], daemon=True)
        carrier.start()
        try:
            yield os.ttyname(far)
        finally:
            over.set()
            carrier.join(10)
            os.close(near)
            os.close(far)


def replies(library, wire):
    """Kind, sequence and payload of each frame that the example sends for these bytes."""
    sent = library.call(library.program(library.folder / COMPONENT), stdin=wire)
    return [frame[:3] for frame in channel.Parser().feed(sent) if frame]


@pytest.mark.parametrize("example", [SKETCH, COMPONENT])
def test_an_example_prints_its_pulse_and_then_the_alarm(default, example):
    with running(default, example) as firmware:
        lines = []
        for line in firmware.stdout:
            lines.append(line.decode())
            if not line.startswith(b"beat"):
                break
    assert len(lines) > 15 and lines[10].startswith("beat N, bpm 60")
    assert lines[-1].startswith("!!! ASYSTOLE starts")


def test_the_command_passes_at_another_rate(small, tmp_path, capsys):
    np.savetxt(tmp_path / "ecg.txt", records.excerpt().samples[:7200])
    with on_a_port(small, SKETCH) as port:
        recording = [str(tmp_path / "ecg.txt"), "--fs", "360", "--unit", "uV"]
        assert main(["hil", *recording, "--port", port, "--model", "himabindu", "--input-hz", "250"]) == 0
        assert "Arduino" in capsys.readouterr().out
        assert main(["monitor", "--port", port]) == 2
        assert "firmware of its own" in capsys.readouterr().err
        assert main(["budget", "--port", port, "--model", "himabindu", "--input-hz", "250"]) == 2
        assert "runs the C library" in capsys.readouterr().err


def test_alarms_and_every_traced_value_come_through(default):
    with on_a_port(default, COMPONENT) as port, open_bench(default.model, port=port) as bench:
        result = bench.run(suite(default.model)[-1], trace_all=True).result
    assert result.passed and result.traced_share == 1


def test_a_line_that_damages_bytes_changes_nothing(small, monkeypatch):
    monkeypatch.setattr(channel, "_SILENCE_S", 0.1)
    samples = synthetic_vf().samples_at(250)[:2500]
    samples[1000:1004] = -32768, 32767, -32767, 3000
    with on_a_port(small, COMPONENT, Faults(3e-4, 3e-4, 3e-4)) as port, connect(port) as link:
        streamed = link.stream(samples, trace=True)
    assert streamed.retransmissions > 3 and np.array_equal(streamed.words, small.feed(samples)[1])


def test_each_request_is_carried_out_once_and_in_order(small):
    start, block = json.dumps(OPTIONS).encode(), b"\0" + pack_samples([0] * 100)
    script = [
        (encode(START, 7, start), NO_SESSION),
        (b"boot text" * 99, DAMAGED),
        (encode(HELLO, 253, b'a"b'), HELLO),
        (encode(BLOCK, 254, block), REFUSED),
        (encode(MORE, 255, start[:9]), MORE),
        (encode(MORE, 255, start[:9]), MORE),
        (encode(START, 0, start[9:]), START),
        (encode(BLOCK, 2, block), DAMAGED),
        (encode(BLOCK, 1, block).replace(b"\xa0", b"\xa1", 1), DAMAGED),
        (encode(BLOCK, 1, block), BLOCK),
        (encode(BLOCK, 1, block), BLOCK),
        (encode(WATCH, 2), REFUSED),
        (encode(BLOCK, 3, block + block[1:]), REFUSED),
        (encode(BLOCK, 4, block + b"\0\0"), REFUSED),
        (encode(START, 5, start.replace(b"60", b"-60")), REFUSED),
        (encode(START, 6, start.replace(b"1440", b"9" * 30)), REFUSED),
        (encode(FINISH, 7), FINISH),
    ]
    frames = replies(small, b"".join(wire for wire, _ in script))
    hello = json.loads(b"".join(payload for kind, _, payload in frames if kind == HELLO))
    assert (hello["token"], hello["window"], hello["input_hz"]) == ('a"b', 1, 250)
    assert [kind for kind, *_ in frames if kind != HELLO] == [kind for _, kind in script if kind != HELLO]
    assert json.loads(frames[-1][2])["samples"] == ratio_of(250).outputs_of(100) // 32 * 32  # of one block


def test_no_sound_frame_upsets_it(small):
    draw, start = random.Random(1), json.dumps(OPTIONS).encode()
    requests = [(HELLO, b""), (START, start)]
    for _ in range(300):
        cut = draw.randrange(len(start))
        requests += draw.choice(
            [
                [(START, start[:cut] + draw.randbytes(draw.randrange(3)) + start[cut + 1 :])],
                [(MORE, draw.randbytes(200))] * draw.randrange(4) + [(BLOCK, draw.randbytes(cut))],
                [(BLOCK, b"\1" + draw.randbytes(128)), (START, start[:cut])],
            ]
        )
    requests += [(FINISH, b"")]
    wire = b"".join(encode(kind, number % 256, payload) for number, (kind, payload) in enumerate(requests))
    frames = replies(small, wire)
    assert {kind for kind, *_ in frames} == {HELLO, START, MORE, BLOCK, REFUSED, FINISH}
    assert frames[-1][:2] == (FINISH, (len(requests) - 1) % 256)
