"""Framing, the samples' coding and the board's half of retransmission."""

import random
from array import array

import pytest

from cardiolet.targets.board.channel import Parser
from cardiolet_firmware import packing, protocol
from cardiolet_firmware.session import Session

AWKWARD = b"\x10\x1e\x03\x04\n\rPCDJM^\x00"


def test_the_wire_format_is_that_of_version_1():
    assert (
        protocol.encode(protocol.BLOCK, 3, b"\x00\xa5\x1e").hex(" ")
        == "1e 42 10 43 00 01 00 a5 10 5e 2a db af 59 1e"
    )
    assert packing.pack_samples([5, -5, 1000, -32768]).hex(" ") == "a5 96 33 ed 00 80 00"


def test_frames_survive_any_chunking_and_hold_no_byte_that_a_repl_obeys():
    rng = random.Random(0)
    frames = [(1, number, bytes(rng.choices(AWKWARD, k=number)), 0, 1) for number in range(256)]
    wire = b"".join(protocol.encode(*frame) for frame in frames)
    assert not set(wire) & set(b"\x03\x04\r\n")
    parser, parsed = Parser(), []
    while wire:
        size = rng.randrange(1, 300)
        parsed += parser.feed(wire[:size])
        wire = wire[size:]
    assert parsed == frames


def test_no_damage_to_one_byte_makes_another_frame():
    frame = (protocol.BLOCK, 3, AWKWARD, 0, 1)
    wire = protocol.encode(*frame)
    for index, byte in enumerate(wire):
        for stand_in in (b"", bytes([byte, byte]), *(bytes([other]) for other in range(256))):
            assert set(Parser().feed(wire[:index] + stand_in + wire[index + 1 :])) <= {None, frame}


def test_random_bytes_are_no_frame_and_hide_none():
    rng, parser, served = random.Random(1), Parser(), []
    session = Session(lambda *request: served.append(request))
    for _ in range(2000):
        noise = rng.randbytes(rng.randrange(400))
        *junk, last = parser.feed(noise + protocol.encode(protocol.WATCH, 7))
        assert not any(junk) and last == (protocol.WATCH, 7, b"", 0, 1)
        assert session.answer(noise) == [protocol.encode(protocol.DAMAGED, 0)]
    assert served == []


@pytest.mark.parametrize("spread", [100, 4200, 32768])
def test_samples_round_trip(spread):
    rng, block = random.Random(spread), array("H", bytes(256))
    edges = [value for step in (96, 97, 4095, 4096, 4097) for value in (0, step, 0, step - 1)]
    for _ in range(100):
        samples = edges + [rng.randrange(-spread, spread) for _ in range(100)]
        assert packing.unpack_samples(packing.pack_samples(samples), block) == len(samples)
        assert array("h", block.tobytes())[: len(samples)].tolist() == samples


def test_each_request_is_served_once_and_in_order():
    served = []
    session = Session(lambda _, request: served.append(request) or request.upper())

    def send(kind, sequence, payload):
        (reply,) = Parser().feed(b"".join(session.answer(protocol.encode(kind, sequence, payload)[1:-1])))
        return reply[0], reply[2]

    assert send(protocol.BLOCK, 0, b"early") == (protocol.NO_SESSION, b"")
    assert send(protocol.HELLO, 254, b"hi") == (protocol.HELLO, b"HI")
    assert send(protocol.BLOCK, 0, b"b") == (protocol.DAMAGED, b"")
    for _ in range(2):
        assert send(protocol.MORE, 255, b"a") == (protocol.MORE, b"")
        assert send(protocol.BLOCK, 0, b"b") == (protocol.BLOCK, b"AB")
    assert served == [b"hi", b"ab"]
    assert [send(protocol.MORE, number, bytes(200))[0] for number in (1, 2, 3)][-1] == protocol.REFUSED
