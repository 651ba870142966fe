"""cardiolet compare"""

import argparse
from pathlib import Path

from cardiolet.cli import evaluate, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name in ("old", "new"):
        parser.add_argument(name, type=Path, metavar=name.upper(), help="a model's file, or a shipped name")
    parser.add_argument("records", nargs="+", metavar="RECORD", help="as for evaluate")
    parser.add_argument(
        "--max-drop",
        type=options.number(0, what="0 points or more"),
        metavar="P",
        help="exit with status 1 if any score falls by over P points",
    )
    parser.add_argument(
        "--board", choices=options.BOARDS, default="esp32c3", help="for the cost (default: esp32c3)"
    )
    options.add_features(parser)
    evaluate.add_scoring(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.files import write_atomically
    from cardiolet.jobs.compare import compare
    from cardiolet.model import load_model
    from cardiolet.reports.comparison import comparison_json, comparison_page, comparison_text

    old, new, scoring = load_model(args.old), load_model(args.new), evaluate.scoring(args)
    evaluate.check_report(args)
    done = compare(old, new, args.records, args.data, board=args.board, max_drop=args.max_drop, **scoring)
    if args.json:
        options.print_json(comparison_json(done))
    else:
        print(comparison_text(done))
    if args.report:
        write_atomically(args.report, comparison_page(done, args.data))
    return options.CHECK_FAILED if done.drops else options.SUCCESS
