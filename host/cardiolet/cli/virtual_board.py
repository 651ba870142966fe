"""cardiolet virtual-board"""

import argparse
import signal
import sys
import time
from contextlib import suppress

from cardiolet.cli import options
from cardiolet.cli.keys import keys

_PRESSES_MS = {"b": 500, "l": 2000}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--signal", metavar="RECORD", help="what its ADC plays, in a loop (default: leads off)"
    )
    options.add_record_format(parser)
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
    from cardiolet.targets.board import virtual_board

    samples = None
    if args.signal:
        from cardiolet import records

        samples = records.read(args.signal, args.data, lead=args.lead, fs=args.fs, unit=args.unit).samples
    for ending in ("SIGINT", "SIGTERM", "SIGHUP"):  # each removes the port and the board's files
        if hasattr(signal, ending):
            signal.signal(getattr(signal, ending), signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        virtual_board(signal=samples, speed=args.speed, baud=args.baud) as board,
        keys() as typed,
    ):
        print(board.port, flush=True)
        print(
            f"A blank board. Next: cardiolet flash --port {board.port}\n"
            "B presses its button, and L holds it down. Ctrl-C ends it.",
            file=sys.stderr,
        )
        while True:
            time.sleep(0.1)
            for key in typed().lower():
                if key in _PRESSES_MS:
                    board.press_button(_PRESSES_MS[key])
    return options.SUCCESS
