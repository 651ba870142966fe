"""The `cardiolet` command.

Each verb is a module with `add_arguments(parser)` and `run(args) -> exit status`. Only the chosen verb
is imported, and it imports the library inside `run`, which keeps `--help` instant.
"""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from importlib import import_module
from typing import Any, NoReturn, TextIO, cast

from cardiolet.cli.options import BAD_INPUT, complain
from cardiolet.errors import CardioletError
from cardiolet.version import __version__

COMMANDS = {
    "demo": "build, deploy to a virtual board, stream real ECG and compare; needs no data or network",
    "data": "download ECG databases from PhysioNet",
    "train": "train a model from a recipe",
    "build": "write a board's firmware, as source and .mpy, or a C library",
    "flash": "deploy a model to a board and verify it",
    "hil": "stream records to a target and compare it with the float reference",
    "budget": "size a model's memory and cycles for a board",
    "analyze": "list the beats and episodes of recordings",
    "advise": "make an AED's analysis of recordings: shock, no shock or unclear",
    "evaluate": "score a model against annotations, beside its peers",
    "compare": "score two models on the same records, and show where they disagree",
    "inspect": "show a model's heads, filters and layers, as designed and in fixed point",
    "reproduce": "compare the published methods with their papers' figures",
    "monitor": "watch and record a running board",
    "virtual-board": "serve real MicroPython on a pseudo-terminal",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, as for any other bad input, and not the whole usage."""
        complain(f"{message}; see `{self.prog} --help`")
        self.exit(BAD_INPUT)


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cardiolet",
        description="An ECG arrhythmia monitor for the ESP32. For research and teaching, not medical use.",
        epilog="Exit status: 0 success, 1 a check failed, 2 bad input or no device.",
    )
    parser.add_argument("--version", action="version", version=f"cardiolet {__version__}")
    verbs = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        verb = verbs.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in arguments[:1]:
            module = import_module(f"cardiolet.cli.{name.replace('-', '_')}")
            module.add_arguments(verb)
            verb.set_defaults(run=module.run)
    return parser


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """By default these end Python at once, and leave its child processes and temporary folders behind."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

    def leave(number: int, _: object) -> NoReturn:
        signal.signal(number, signal.SIG_IGN)  # a second one must not cut the cleaning short
        sys.exit(128 + number)

    with ExitStack() as stack:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) == signal.SIG_DFL:  # nohup means it
                stack.callback(signal.signal, number, signal.signal(number, leave))
        yield


class _OutputError(Exception):
    """No OSError, so that neither argparse nor a command takes it for a fault of its own and goes on."""


class _Output:
    """Standard output, whose failures can be told from any other file's."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError as error:
            raise _OutputError from error

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            raise _OutputError from error


def _run(arguments: Sequence[str]) -> int:
    try:
        args = _parser(arguments).parse_args(arguments or ["--help"])
        with _unwinding_on_signals():
            for source in vars(args).get("features") or ():
                import_module("cardiolet").load_features(source)
            status: int = args.run(args)
        return status
    finally:
        sys.stdout.flush()


def main(arguments: Sequence[str] | None = None) -> int:
    if sys.stdout is None:
        complain("cannot write to standard output: it is closed")
        return BAD_INPUT
    try:
        with redirect_stdout(cast(TextIO, _Output(sys.stdout))):
            return _run(sys.argv[1:] if arguments is None else arguments)
    except CardioletError as error:
        cause = str(error)
    except MemoryError:
        cause = "there is not enough memory; try a shorter recording, or fewer at once"
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # of standard error
        return 141
    except _OutputError as error:
        # Python would complain again when it flushes at exit.
        with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if isinstance(error.__cause__, BrokenPipeError):
            return 141  # the reader has gone, as with `| head`
        cause = f"cannot write to standard output: {getattr(error.__cause__, 'strerror', error)}"
    complain(cause)
    return BAD_INPUT
