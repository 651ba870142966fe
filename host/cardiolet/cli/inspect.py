"""cardiolet inspect"""

import argparse
from dataclasses import asdict
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write every tap, response and weight")
    options.add_report(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.files import write_atomically
    from cardiolet.jobs.inspect import inspect
    from cardiolet.model import load_model
    from cardiolet.reports.inspection import inspection_csv, inspection_page, inspection_text

    model = load_model(args.model)
    check_outputs(args, args.csv, args.report)
    found = inspect(model)
    if args.json:
        options.print_json(asdict(found))
    else:
        print(inspection_text(found))
    if args.csv:
        write_atomically(args.csv, inspection_csv(found))
    if args.report:
        write_atomically(args.report, inspection_page(found))
    return options.SUCCESS
