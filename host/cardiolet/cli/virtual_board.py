"""cardiolet virtual-board"""

import argparse
import shlex
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.keys import keys
from cardiolet.errors import CardioletError

_PRESSES_MS = {"b": 500, "l": 2000}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--signal", metavar="RECORD", help="what its front end measures, in a loop (default: leads off)"
    )
    options.add_record_format(parser)
    parser.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="wire it as this TOML says (default: any front end, on its usual pins)",
    )
    parser.add_argument(
        "--speed",
        type=options.number(0.1, 100, what="a speed from 0.1 to 100"),
        default=1,
        metavar="N",
        help="sample at N times real time, from 0.1 to 100",
    )
    parser.add_argument(
        "--baud", type=options.number(9600, what="a rate of 9600 or more"), help="slow the line to this rate"
    )


def run(args: argparse.Namespace) -> int:
    from cardiolet.model.front_ends import OWN
    from cardiolet.model.settings import load_settings
    from cardiolet.targets.board import virtual_board

    circuit = load_settings(args.settings) if args.settings else None
    if circuit and circuit.sensor is OWN:
        raise CardioletError(f"{args.settings}: the virtual board has no simulation of your own front end")
    samples = None
    if args.signal:
        from cardiolet import records

        samples = records.read(args.signal, args.data, lead=args.lead, fs=args.fs, unit=args.unit).samples
    for ending in ("SIGINT", "SIGTERM", "SIGHUP"):  # each removes the port and the board's files
        if hasattr(signal, ending):
            signal.signal(getattr(signal, ending), signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        virtual_board(signal=samples, speed=args.speed, baud=args.baud, circuit=circuit) as board,
        keys() as typed,
    ):
        print(board.port, flush=True)
        flag = f" --settings {shlex.quote(str(args.settings))}" if circuit else ""
        print(
            f"A blank board. Next: cardiolet flash --port {board.port}{flag}\n"
            "B presses its button, and L holds it down. Ctrl-C ends it.",
            file=sys.stderr,
        )
        while True:
            time.sleep(0.1)
            for key in typed().lower():
                if key in _PRESSES_MS:
                    board.press_button(_PRESSES_MS[key])
    return options.SUCCESS
