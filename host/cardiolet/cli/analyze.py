"""`cardiolet analyze`."""

import argparse
import re
import sys
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs
from cardiolet.errors import CardioletError

_EPISODES_ON_SCREEN = 20  # more would push the summary off it


def _time_s(text: str) -> float:
    """Seconds, or a time as it is printed."""
    if not re.fullmatch(r"(\d+:[0-5]?\d:(?=[0-5]?\d\b)|\d+:(?=[0-5]?\d\b))?(\d+\.?\d*|\.\d+)", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not seconds from the start, or a time such as 1:02:30")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_records(parser)
    parser.add_argument(
        "--start",
        type=_time_s,
        metavar="S",
        help="analyse from this long after the first sample, in s or h:mm:ss",
    )
    parser.add_argument("--seconds", type=options.positive, metavar="N", help="analyse only this many")
    options.add_model(parser)
    options.add_settings(parser)
    options.add_input_hz(parser)
    options.add_json(parser)
    options.add_report(parser)
    parser.add_argument("--beats", action="store_true", help="print every beat, not just their count")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write beats and episodes as CSV")
    parser.add_argument(
        "--annotations", type=Path, metavar="DIR", help="also write WFDB annotations, as DIR/RECORD.cardiolet"
    )


def run(args: argparse.Namespace) -> int:
    from cardiolet import records
    from cardiolet.files import write_atomically
    from cardiolet.jobs.analyze import analyze, span_to_read
    from cardiolet.model import load_model
    from cardiolet.records.physionet.locating import record_names
    from cardiolet.records.signals.writing import annotation_file, annotation_paths, csv_text
    from cardiolet.reports.analysis_text import CSV_HEADER, analysis_json, analysis_text, csv_rows

    model, settings = load_model(args.model), options.settings_of(args)
    args.records = record_names(args.records, args.data)
    annotation_path = annotation_paths(args.annotations, args.records) if args.annotations else {}
    check_outputs(args, args.csv, args.report, *annotation_path.values())
    rows: list[tuple[object, ...]] = []
    parts, errors, done = [], {}, 0
    reading = {"lead": args.lead, "fs": args.fs, "unit": args.unit, "input_hz": settings.input_hz}
    most = _EPISODES_ON_SCREEN if sys.stdout.isatty() else None
    if args.report:  # it takes time to import
        from cardiolet.reports.analysis_page import analysed, analysis_page
    for name in args.records:
        try:
            recording = records.read(
                name, args.data, span_s=span_to_read(args.start, args.seconds), **reading
            )
            analysis = analyze(recording, model, settings, start_s=args.start, seconds=args.seconds)
            if args.json:
                options.print_json(analysis_json(analysis))
            else:
                text = analysis_text(analysis, beats=args.beats, most_episodes=most)
                print("\n" * bool(done) + text, flush=True)
            if args.csv:
                rows += csv_rows(analysis)
            if args.annotations:
                content = annotation_file(analysis.labelled_times, analysis.episodes, recording.fs_hz)
                write_atomically(annotation_path[name], content)
            if args.report:
                parts.append(analysed(analysis, done))
            done += 1
        except CardioletError as error:
            options.complain(error)
            errors[name] = str(error)
    if args.report:
        write_atomically(args.report, analysis_page(parts, errors))
    if args.csv and done:
        write_atomically(args.csv, csv_text(CSV_HEADER, rows))
    return options.SUCCESS if done == len(args.records) else options.BAD_INPUT
