"""`cardiolet analyze`."""

import argparse
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs
from cardiolet.errors import CardioletError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_records(parser)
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
    from cardiolet.jobs.analyze import analyze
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
    if args.report:  # it takes time to import
        from cardiolet.reports.analysis_page import analysed, analysis_page
    for name in args.records:
        try:
            recording = records.read(
                name, args.data, lead=args.lead, fs=args.fs, unit=args.unit, input_hz=settings.input_hz
            )
            analysis = analyze(recording, model, settings)
            if args.json:
                options.print_json(analysis_json(analysis))
            else:
                print("\n" * bool(done) + analysis_text(analysis, beats=args.beats), flush=True)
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
