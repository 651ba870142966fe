"""cardiolet flash"""

import argparse
import textwrap
from dataclasses import asdict
from pathlib import Path

from cardiolet.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="a serial port or pyserial URL (default: the only USB serial port)")
    parser.add_argument(
        "--micropython", type=Path, metavar="IMAGE", help="first install this MicroPython .bin, with esptool"
    )
    options.add_model(parser)
    options.add_settings(parser)
    options.add_input_hz(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.jobs.flash import flash
    from cardiolet.model import load_model

    settings = options.settings_of(args) if args.settings else None
    done = flash(
        args.port, load_model(args.model), settings, micropython=args.micropython, input_hz=args.input_hz
    )
    if args.json:
        options.print_json(asdict(done))
    else:
        print(f"Board         {done.board} on {done.port}, MicroPython {done.micropython}")
        print(f"Model         {done.fingerprint}, {done.flash_bytes:,} bytes verified by SHA-256")
        print(f"Free heap     {done.free_bytes:,} bytes")
        origin = "kept from the board" if done.settings_kept else args.settings or "the defaults"
        keys = (
            f"{key}={'false' if value == -1 else value}".replace(" ", "")
            for key, value in done.settings.items()
        )
        print(f"Settings      {origin}")
        print(textwrap.fill(" ".join(keys), 100, initial_indent=" " * 14, subsequent_indent=" " * 14))
        if done.saved_main:
            print(f"Your main.py  is kept on the board as {done.saved_main}")
        print(f"Known answer  {'FAIL' if done.rolled_back else 'PASS'}: {done.known_answer}")
        if done.test_signal_uv is not None:
            print(f"Test signal   {done.test_signal_uv:.0f} uV peak to peak, at {done.test_signal_hz:.2f} Hz")
        for warning in done.warnings:
            print(f"Warning       {warning}")
        if done.rolled_back:
            print("The board is back to what it ran before.")
        elif done.fault:
            print(f"Sampling      FAIL: {done.fault}\nIt can run `hil`, but it is not monitoring.")
        else:
            print(f"Sampling      PASS: {done.samples_per_second:.0f} samples a second")
            print(f"It is monitoring. Watch it with: cardiolet monitor --port {done.port} --web")
    return options.SUCCESS if done.passed else options.CHECK_FAILED
