"""cardiolet monitor"""

import argparse
import signal
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.keys import keys
from cardiolet.cli.outputs import check_outputs
from cardiolet.errors import CardioletError

_KEYS = {"s": "silence", "a": "advise"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="a serial port or pyserial URL (default: the only USB serial port)")
    parser.add_argument(
        "--web", nargs="?", type=int, const=0, metavar="TCP_PORT", help="also serve a live page on 127.0.0.1"
    )
    parser.add_argument(
        "--record", type=Path, metavar="NAME", help="also write a WFDB record with annotations"
    )
    parser.add_argument(
        "--seconds", type=options.positive, metavar="N", help="stop then (default: at Ctrl-C)"
    )
    parser.add_argument(
        "--log",
        nargs="?",
        const="",
        metavar="FILE.csv",
        help="only download the board's episode log and strips",
    )
    parser.add_argument(
        "--strips",
        type=Path,
        metavar="DIR",
        help="where --log saves them (default: FILE_strips, or cardiolet_strips)",
    )
    parser.add_argument(
        "--clear", action="store_true", help="for a new patient: download as --log does, then delete them"
    )
    options.add_report(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.targets.board import find_port

    if args.log is None and not args.clear:
        if args.report or args.strips:
            raise CardioletError("--report and --strips are for the board's log; add --log")
        return _watch(find_port(args.port), args)
    if args.web is not None or args.record or args.seconds:
        raise CardioletError("--log and --clear do not watch, so they take no --web, --record or --seconds")
    return _download(find_port(args.port), args)


def _download(port: str, args: argparse.Namespace) -> int:
    from cardiolet.files import write_atomically
    from cardiolet.jobs.monitor import clear_log, download_log, save_strips
    from cardiolet.records.signals.writing import csv_text
    from cardiolet.reports.monitor_text import LOG_HEADER, log_json, log_text

    table = Path(args.log) if args.log else None
    folder = args.strips or Path(f"{table.parent / table.stem if table else 'cardiolet'}_strips")
    check_outputs(args, table, args.report, folder / "strip.hea")
    log = download_log(port)
    episodes = log_json(log, save_strips(log, folder))
    if table:
        write_atomically(
            table, csv_text(LOG_HEADER, ([each[key] for key in LOG_HEADER] for each in episodes))
        )
    if args.report:
        from cardiolet.reports.log_page import log_page

        write_atomically(args.report, log_page(log))
    if args.json:
        for episode in episodes:
            options.print_json(episode)
    else:
        print(log_text(log))
        if log.strips:
            print(f"\nSaved {len(log.strips)} strip{'s' * (len(log.strips) > 1)} of ECG in {folder}")
    for warning in log.warnings:
        options.complain(f"warning: {warning}")
    if args.clear:  # only now that all is saved
        clear_log(port)
        print("The board's log and strips are cleared.", file=sys.stderr if args.json else sys.stdout)
    return options.SUCCESS


def _watch(port: str, args: argparse.Namespace) -> int:
    from cardiolet.jobs.monitor import Recorder, Timeline, follow
    from cardiolet.reports.monitor_text import Terminal, progress_json
    from cardiolet.reports.monitor_web import serve

    timeline, first = Timeline(), True
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        for ending in ("SIGTERM", "SIGHUP"):  # each closes the record, as Ctrl-C does
            number = getattr(signal, ending, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:  # nohup has asked to ignore one
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        recorder = stack.enter_context(Recorder(args.record, timeline)) if args.record else None
        page = stack.enter_context(serve(args.web, port, timeline)) if args.web is not None else None
        terminal = stack.enter_context(closing(Terminal(sys.stdout)))
        typed = stack.enter_context(keys())

        def commands() -> set[str]:
            asked = {_KEYS[key] for key in typed().lower() if key in _KEYS} | (
                page.commands() if page else set()
            )
            if "advise" in asked and not timeline.status.advises:
                options.complain("the board's model has no analysis on demand; flash the default")
            return asked

        updates = follow(port, timeline, args.seconds, commands)
        for progress in stack.enter_context(closing(updates)):
            if recorder:
                recorder.add(progress.samples)
            if page:
                page.show(progress)
            if first:
                news = [
                    f"Watching {port}. Ctrl-C stops, S silences an alarm for two minutes, and A analyses."
                ]
                news += [f"Live page: {page.url}"] if page else []
                news += [f"Recording to {recorder.path}.hea"] if recorder else []
                print(*news, sep="\n", file=sys.stderr if args.json else sys.stdout, flush=True)
                first = False
            if args.json:
                options.print_json(progress_json(progress))
            else:
                terminal.show(progress)
    if timeline.status.outage:
        raise CardioletError(timeline.status.outage)
    return options.SUCCESS
