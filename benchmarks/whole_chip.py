"""What the whole firmware costs on an emulated chip: python benchmarks/whole_chip.py PORT QMP_SOCKET

It needs a QEMU that boots stock MicroPython, with `-icount` and `-qmp unix:QMP_SOCKET,server,nowait`, and a
front end that plays the packaged excerpt. Flash the model first, and give the same --model and --settings.
It prints `budget`'s estimates beside the counts.
"""

import argparse
import json
import socket
import time

from tabulate import tabulate

from cardiolet.jobs.budget import budget
from cardiolet.jobs.monitor import Timeline, follow
from cardiolet.model import load_model
from cardiolet.model.settings import load_settings
from cardiolet.targets.board import connect
from cardiolet.targets.board.repl import raw_repl
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


def instructions(qmp: str) -> int:
    """All that every core has run, the operating system's idle work included."""
    with socket.socket(socket.AF_UNIX) as line:
        line.connect(qmp)
        line.sendall(b'{"execute": "qmp_capabilities"}{"execute": "query-replay"}')
        replies = (json.loads(reply).get("return") for reply in line.makefile())
        return int(next(reply["icount"] for reply in replies if reply))


def alone(port: str, qmp: str, seconds: float) -> float:
    """Instructions for each second by the board's own clock."""
    with connect(port) as link:
        while len((first := link.watch()).samples) >= SAMPLE_RATE_HZ:
            pass
        before = instructions(qmp)
        time.sleep(seconds)
        spent = instructions(qmp) - before
        while len((last := link.watch()).samples) >= SAMPLE_RATE_HZ:
            pass
    return spent * SAMPLE_RATE_HZ / (last.next_sample - first.next_sample)


def watched(port: str, qmp: str, seconds: float) -> float:
    marks = [(each.status.time_s, instructions(qmp)) for each in follow(port, Timeline(), seconds)]
    (first_s, before), (last_s, after) = marks[2], marks[-1]
    return (after - before) / (last_s - first_s)


def idf_free_bytes(port: str) -> int:
    """Stop the firmware where it stands, and ask what ESP-IDF has left."""
    with raw_repl(port, reset=False) as repl:
        repl.run("import esp32")
        return int(repl.value("sum(region[1] for region in esp32.idf_heap_info(esp32.HEAP_DATA))"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port")
    parser.add_argument("qmp")
    parser.add_argument("--model")
    parser.add_argument("--settings")
    parser.add_argument("--seconds", type=float, default=60, help="for each count (default: 60)")
    args = parser.parse_args()
    counts = alone(args.port, args.qmp, args.seconds), watched(args.port, args.qmp, args.seconds)
    with connect(args.port) as link:
        hello, update = link.hello, link.watch()
    print(f"{hello.front_end}: {update.heart_rate_bpm} bpm, {update.lost_samples} samples lost", hello.fault)
    estimate = budget(load_model(args.model), hello.chip, settings=load_settings(args.settings))
    rows = [
        ("instructions a second, alone", round(counts[0]), estimate.standalone_instructions_per_second),
        ("with a host watching", round(counts[1]), estimate.watched_instructions_per_second),
        ("heap in use", hello.used_bytes, estimate.heap_bytes),
        ("native code", None, estimate.memory_bytes - estimate.heap_bytes),
        ("IDF heap left", idf_free_bytes(args.port), None),
    ]
    print(
        tabulate(rows, (f"{hello.chip}, MicroPython {hello.micropython}", "emulated", "budget"), intfmt=",")
    )


if __name__ == "__main__":
    main()
