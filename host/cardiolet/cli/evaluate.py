"""`cardiolet evaluate`."""

import argparse
from typing import Any

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        nargs="*",
        metavar="RECORD",
        help="a labelled recording, a TOML list of them, a folder of WFDB records, a database such as mitdb, "
        "DS1 or DS2 (default: the whole protocol)",
    )
    parser.add_argument("--no-peers", dest="peers", action="store_false", help="do not run XQRS and sleepecg")
    options.add_model(parser)
    add_scoring(parser)


def add_scoring(parser: argparse.ArgumentParser) -> None:
    """The flags that `compare` has too."""
    options.add_record_format(parser)
    parser.add_argument(
        "--labels",
        action="append",
        default=[],
        metavar="FILE.csv",
        help="once for each record (default: NAME-labels.csv beside it, or its own annotations)",
    )
    parser.add_argument("--annotator", default="atr", help="the reference's file extension (default: atr)")
    parser.add_argument(
        "--start",
        type=options.number(0, what="a time of 0 s or more"),
        default=300.0,
        metavar="S",
        help="score beats from here (default: 300, as EC57)",
    )
    parser.add_argument(
        "--folds",
        action=argparse.BooleanOptionalAction,
        help="score training patients with five models that leave them out, trained on first use "
        "(default: only in the whole protocol)",
    )
    options.add_settings(parser)
    options.add_input_hz(parser)
    options.add_json(parser)
    options.add_report(parser)


def scoring(args: argparse.Namespace) -> dict[str, Any]:
    flags = {key: getattr(args, key) for key in ("lead", "fs", "unit", "labels", "annotator", "folds")}
    return flags | {"start_s": args.start, "settings": options.settings_of(args)}


def check_report(args: argparse.Namespace) -> None:
    from cardiolet.jobs.evaluate_plan import plan

    lists = [name for name in args.records if name.lower().endswith(".toml")]
    check_outputs(args, args.report, also_read=lists, recordings=plan(lists, args.data) if lists else ())


def run(args: argparse.Namespace) -> int:
    from cardiolet.files import write_atomically
    from cardiolet.jobs.evaluate import evaluate
    from cardiolet.model import load_model
    from cardiolet.reports.evaluation_page import evaluation_page
    from cardiolet.reports.evaluation_text import evaluation_json, evaluation_text

    model, flags = load_model(args.model), scoring(args)
    check_report(args)
    evaluation = evaluate(args.records, model, args.data, peers=args.peers, **flags)
    if args.json:
        for line in evaluation_json(evaluation):
            options.print_json(line)
    else:
        print(evaluation_text(evaluation))
    if args.report:
        write_atomically(args.report, evaluation_page(evaluation, args.data, flags["settings"]))
    return options.SUCCESS
