"""cardiolet monitor"""

import argparse
import signal
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from cardiolet.cli import options
from cardiolet.errors import CardioletError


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
        "--log", nargs="?", const="", metavar="FILE.csv", help="only download the board's episode log"
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.targets.board import find_port

    if args.log is None:
        return _watch(find_port(args.port), args)
    if args.web is not None or args.record or args.seconds:
        raise CardioletError("--log does not watch the board, so it takes no --web, --record or --seconds")
    return _download(find_port(args.port), args)


def _download(port: str, args: argparse.Namespace) -> int:
    from cardiolet.files import write_atomically
    from cardiolet.jobs.monitor import download_log
    from cardiolet.records.writing import csv_text
    from cardiolet.reports.monitor_text import LOG_HEADER, log_json, log_text

    episodes = download_log(port)
    if args.log:
        rows = ([episode[key] for key in LOG_HEADER] for episode in log_json(episodes))
        write_atomically(Path(args.log), csv_text(LOG_HEADER, rows))
    if args.json:
        for episode in log_json(episodes):
            options.print_json(episode)
    else:
        print(log_text(episodes))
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
        for progress in stack.enter_context(closing(follow(port, timeline, args.seconds))):
            if recorder:
                recorder.add(progress.samples)
            if page:
                page.show(progress)
            if first:
                news = [f"Watching {port}. Ctrl-C stops."]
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
