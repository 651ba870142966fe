"""cardiolet build"""

import argparse
from dataclasses import asdict
from pathlib import Path

from cardiolet.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=options.BOARDS, help="needed for MicroPython")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder to write to")
    parser.add_argument(
        "--library", action="store_true", help="only the class Monitor, to use in your own firmware"
    )
    options.add_language(parser)
    options.add_model(parser)
    options.add_settings(parser)
    options.add_input_hz(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.jobs.build import build
    from cardiolet.model import load_model

    model, settings = load_model(args.model), options.settings_of(args)
    built = build(model, args.board, args.out, settings, library=args.library, language=args.language)
    if args.json:
        options.print_json(asdict(built))
    else:
        print(f"Proved: {built.proof}")
        if built.language == "c":
            print(f"Built model {built.fingerprint} as a C library in {built.out}")
            print("  src/cardiolet.h  to read\n  examples/        for Arduino, PlatformIO and ESP-IDF")
        else:
            print(f"Built model {built.fingerprint} for {built.board} in {built.out}")
            print(f"  source/  to read\n  device/  {built.flash_bytes:,} bytes for the board's file system")
        for warning in built.warnings:
            print(f"Warning: {warning}")
    return options.SUCCESS
