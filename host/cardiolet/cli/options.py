"""Flags, exit statuses and printing that several commands share."""

import argparse
import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cardiolet.model.settings import Settings

SUCCESS, CHECK_FAILED, BAD_INPUT = 0, 1, 2
BOARDS = ("esp32", "esp32s3", "esp32c3", "esp32c6", "portable")
LANGUAGES = ("micropython", "c")


def number(least: float, most: float = sys.float_info.max, *, what: str) -> Callable[[str], float]:
    """A flag's type. `what` says in words what it takes."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not {what}")
        return value

    return parse


positive = number(sys.float_info.min, what="a positive number")


class _Once(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, value: object, _: object = None
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error("--model is given twice; to score two models, use `cardiolet compare OLD NEW`")
        setattr(namespace, self.dest, value)


def add_features(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--features",
        action="append",
        metavar="DIR",
        help="a folder or package of your own features, whose code is run",
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    add_features(parser)
    parser.add_argument(
        "--model",
        action=_Once,
        type=Path,
        metavar="FILE",
        help="a trained model, or a shipped recipe's name (default: the shipped monitor)",
    )


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        help="the folder of databases (default: $CARDIOLET_DATA, else the user's cache)",
    )


def add_records(parser: argparse.ArgumentParser, nargs: str = "+") -> None:
    parser.add_argument(
        "records", nargs=nargs, metavar="RECORD", help="a file; or database/name, or a database, under --data"
    )
    add_record_format(parser)


def add_record_format(parser: argparse.ArgumentParser) -> None:
    """The flags for what a file does not say."""
    parser.add_argument("--lead", help="the signal or column, by name or by number from 0")
    parser.add_argument("--fs", type=positive, metavar="HZ", help="the sampling rate")
    parser.add_argument("--unit", help="V, mV or uV, or the size of one count, such as 0.8uV")
    add_data(parser)


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--settings", type=Path, metavar="FILE", help="TOML with pins, gain, mains frequency and alarm limits"
    )


def add_input_hz(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--input-hz",
        type=int,
        metavar="HZ",
        help="the rate at which the device takes samples (default: 360, or the settings')",
    )


def add_language(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--language", choices=LANGUAGES, default="micropython", help="of the code (default: micropython)"
    )


def settings_of(args: argparse.Namespace) -> "Settings":
    """Those of --settings, with --input-hz on top."""
    from cardiolet.model.schema import validate
    from cardiolet.model.settings import Settings, load_settings

    settings = load_settings(args.settings)
    if args.input_hz is None:
        return settings
    return validate(
        Settings, settings.model_dump(exclude_unset=True) | {"input_hz": args.input_hz}, "--input-hz"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON, one line per result")


def add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a self-contained page")


def print_json(result: object) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)


def complain(message: object) -> None:
    print("cardiolet:", " ".join(str(message).splitlines()), file=sys.stderr)
