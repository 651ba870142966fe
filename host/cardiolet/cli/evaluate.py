"""`cardiolet evaluate`."""

import argparse

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        nargs="*",
        metavar="RECORD",
        help="an annotated WFDB record, a folder of them, a database such as mitdb, DS1 or DS2 "
        "(default: the whole protocol)",
    )
    parser.add_argument("--lead", help="the signal, by name or by number from 0 (default: the first ECG)")
    parser.add_argument("--annotator", default="atr", help="the reference's file extension (default: atr)")
    parser.add_argument(
        "--start",
        type=options.number(0, what="a time of 0 s or more"),
        default=300.0,
        metavar="S",
        help="score beats from here (default: 300, as EC57)",
    )
    parser.add_argument("--no-peers", dest="peers", action="store_false", help="do not run XQRS and sleepecg")
    parser.add_argument(
        "--folds",
        action=argparse.BooleanOptionalAction,
        help="score training patients with five models that leave them out, trained on first use "
        "(default: only in the whole protocol)",
    )
    options.add_data(parser)
    options.add_model(parser)
    options.add_settings(parser)
    options.add_json(parser)
    options.add_report(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.files import write_atomically
    from cardiolet.jobs.evaluate import evaluate
    from cardiolet.model import load_model
    from cardiolet.model.settings import load_settings
    from cardiolet.reports.evaluation_page import evaluation_page
    from cardiolet.reports.evaluation_text import evaluation_json, evaluation_text

    model, settings = load_model(args.model), load_settings(args.settings)
    check_outputs(args, args.report)
    evaluation = evaluate(
        args.records,
        model,
        args.data,
        lead=args.lead,
        annotator=args.annotator,
        start_s=args.start,
        peers=args.peers,
        folds=args.folds,
        settings=settings,
    )
    if args.json:
        for line in evaluation_json(evaluation):
            options.print_json(line)
    else:
        print(evaluation_text(evaluation))
    if args.report:
        page = evaluation_page(
            evaluation, model, args.data, lead=args.lead, annotator=args.annotator, settings=settings
        )
        write_atomically(args.report, page)
    return options.SUCCESS
