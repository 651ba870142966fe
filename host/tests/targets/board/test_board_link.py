"""Streaming to the virtual board, on a clean line and through each fault."""

import random
import select
import socket
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial import rfc2217

from cardiolet.errors import CardioletError
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.board import Faults, channel, connect
from cardiolet.targets.board.port import open_port
from cardiolet_firmware import protocol
from cardiolet_firmware.layout import CLOCK_MASK, INVALID


@pytest.fixture(scope="module")
def short(ecg):
    return ecg[:2560]


@pytest.fixture(scope="module")
def expected(model, short):
    return engines.run("portable", model.program, short, trace=True)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(channel, "GIVE_UP_S", 1)


def once(action, after_blocks=5):
    """A progress callback that acts in mid-run."""
    blocks = iter(range(10**6))
    return lambda _: action() if next(blocks) == after_blocks else None


def test_any_block_size_gives_the_hosts_bits(running_board, model, short, expected):
    board = running_board()
    with connect(board.port) as link:
        assert (link.hello.fingerprint, link.hello.chip) == (model.program.fingerprint, "virtual")
        for block in (1, 37, 128):
            done = []
            streamed = link.stream(short, block=block, trace=True, progress=done.append)
            assert np.array_equal(streamed.words, expected)
            assert streamed.samples == sum(done) == len(short)
            assert 0 < streamed.mean_block_us <= streamed.worst_block_us
        assert link.stream(short[:0]).samples == 0


def test_options_reach_the_board_and_the_clock_wraps(running_board, model, short):
    samples = np.concatenate([short, short, np.full(1920, INVALID, np.int16)])
    options = {"trace": np.arange(55) % 3 == 0, "clock": CLOCK_MASK + 1 - 4096}
    with connect(running_board().port) as link:
        streamed = link.stream(samples, settings=Settings(mains_hz=50), **options)
    assert np.array_equal(
        streamed.words,
        engines.run("portable", model.program, samples, settings=Settings(mains_hz=50), **options),
    )
    (lead_off,) = (change for change in streamed.changes if change.kind == "LEAD_OFF")
    assert lead_off.active and abs(lead_off.time - (5120 - 4096)) < 360


def test_the_worst_samples_never_overflow_the_ring(running_board, model):
    samples = np.random.default_rng(1).choice([0x0303, 0x1E1E, -0x1000, 32767, INVALID], 640).astype(np.int16)
    board = running_board()
    with connect(board.port) as link:
        streamed = link.stream(samples, trace=True, progress=lambda _: board.stall(20))
    assert np.array_equal(streamed.words, engines.run("portable", model.program, samples, trace=True))
    assert board.chip.overflowed_bytes == 0


def test_the_simulated_ring_does_overflow(running_board, wait_for):
    board = running_board()
    with connect(board.port):
        board.inject(to_board=b"x" * 300)
        assert wait_for(lambda: board.chip.overflowed_bytes) == 300 - protocol.RING_BYTES


@pytest.mark.slow
def test_flipped_dropped_and_repeated_bytes_change_nothing(running_board, short, expected):
    board = running_board()
    board.set_faults(Faults(flip=1e-3, drop=1e-3, repeat=1e-3, seed=1))
    with connect(board.port) as link:
        streamed = link.stream(short, trace=True)
    assert np.array_equal(streamed.words, expected) and streamed.samples == len(short)
    assert min(board.damaged_bytes) > 0 and streamed.retransmissions > 0


@pytest.mark.parametrize(
    "fault",
    [
        lambda board: board.inject(to_board=b"\x03"),
        lambda board: board.inject(to_host=b"rst:0x1 (POWERON_RESET),boot:0x13\r\n\xff\x1e\xfe"),
        lambda board: board.stall(700),
    ],
    ids=["a stray Ctrl-C", "boot text", "a long garbage collection"],
)
def test_a_run_recovers_from(fault, running_board, short, expected):
    board = running_board()
    with connect(board.port) as link:
        streamed = link.stream(short, trace=True, progress=once(lambda: fault(board)))
    assert np.array_equal(streamed.words, expected) and streamed.samples == len(short)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda board: board.reset(), "restarted in mid-run"),
        (lambda board: board.unplug(), "unplugged"),
        (lambda board: board.set_faults(Faults(drop=1)), "stopped answering"),
    ],
    ids=["reset", "unplug", "silence"],
)
def test_a_run_fails_clearly_and_the_next_one_works(
    fault, message, running_board, short, expected, monkeypatch
):
    board = running_board()
    with connect(board.port) as link, monkeypatch.context() as patch:
        if message == "stopped answering":
            patch.setattr(channel, "GIVE_UP_S", 1)
        with pytest.raises(CardioletError, match=message):
            link.stream(short, trace=True, progress=once(lambda: fault(board)))
    board.plug_in()
    board.set_faults(Faults())
    with connect(board.port) as link:
        assert np.array_equal(link.stream(short, trace=True).words, expected)


def test_a_board_that_babbles_is_given_up_on(running_board, short, impatient, monkeypatch):
    with connect(running_board().port) as link:
        monkeypatch.setattr(channel.Channel, "_read", lambda _: time.sleep(0.001) or b"noise\x1e")
        with pytest.raises(CardioletError, match="stopped answering"):
            link.stream(short)


def test_random_bytes_do_not_stop_the_firmware(running_board, short, expected):
    board, rng = running_board(), random.Random(2)
    with connect(board.port):
        for _ in range(100):
            board.inject(to_board=protocol.FLAG + rng.randbytes(200).replace(b"\r\x03", b""))
            time.sleep(0.002)
    with connect(board.port) as link:
        assert np.array_equal(link.stream(short, trace=True).words, expected)


def test_a_malformed_request_is_refused(running_board):
    with connect(running_board().port) as link:
        for kind, payload in (
            (protocol.BLOCK, b""),
            (protocol.START, b"{"),
            (protocol.LOG, b"\x09"),
            (0, b""),
        ):
            with pytest.raises(CardioletError, match="refused"):
                link._channel.ask(kind, payload)
        assert link.watch().lost_samples == 0


def test_a_silent_board(running_board, impatient):
    board = running_board()
    board.set_faults(Faults(drop=1))
    with pytest.raises(CardioletError, match="no answer from"), connect(board.port):
        pass


@pytest.mark.slow
def test_a_blank_board_needs_flashing(blank_board, monkeypatch):
    monkeypatch.setattr(channel, "GIVE_UP_S", 3)
    with pytest.raises(CardioletError, match="runs no monitor; run"), connect(blank_board().port):
        pass


def test_a_long_echo_hides_neither_the_prompt_nor_the_error(monkeypatch):
    monkeypatch.setattr(channel, "GIVE_UP_S", 0.1)
    reads = iter([b"MemoryError: no heap\r\n>>> ", b"H\x08" * 5000])
    line = SimpleNamespace(timeout=0, in_waiting=0, write=len, read=lambda count: next(reads, b""))
    with pytest.raises(CardioletError, match=r"runs no monitor \(MemoryError: no heap\)"):
        channel.Channel(line, "port").greet()


def test_another_protocol_version(running_board, monkeypatch):
    board = running_board()
    monkeypatch.setattr(protocol, "VERSION", 1)
    with pytest.raises(CardioletError, match="speaks protocol 3"), connect(board.port):
        pass


@pytest.mark.slow
def test_a_board_that_is_slow_to_answer_a_hello_is_waited_for(running_board, short, expected):
    with connect(running_board(latency_s=0.6).port) as link:
        words = link.stream(short[:128], trace=True).words
    assert np.array_equal(words, expected[: len(words)]) and len(words)


def test_a_board_behind_an_rfc2217_server(running_board, short, expected):
    board, server = running_board(), socket.create_server(("127.0.0.1", 0))

    def relay():
        with server, server.accept()[0] as client, serial.Serial(board.port, timeout=0) as line:
            manager = rfc2217.PortManager(
                serial.serial_for_url("loop://"), SimpleNamespace(write=client.sendall)
            )
            while client not in select.select([client, line], [], [])[0] or (sent := client.recv(4096)):
                line.write(b"".join(manager.filter(sent)))
                client.sendall(b"".join(manager.escape(line.read(4096))))
                sent = b""

    threading.Thread(target=relay, daemon=True).start()
    with connect(f"rfc2217://127.0.0.1:{server.getsockname()[1]}") as link:
        assert np.array_equal(link.stream(short, trace=True).words, expected)


def test_a_busy_port(blank_board):
    port = blank_board().port
    with open_port(port), pytest.raises(CardioletError, match="another program has it open"), connect(port):
        pass


@pytest.mark.parametrize(
    ("port", "cause"), [("{}/absent", "no such port"), ("{}/file", "not a serial port"), ("what://", "what")]
)
def test_a_port_that_is_none(port, cause, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CardioletError, match=f"cannot open .*{cause}"), connect(port.format(tmp_path)):
        pass
