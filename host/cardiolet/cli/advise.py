"""`cardiolet advise`."""

import argparse

from cardiolet.cli import options
from cardiolet.errors import CardioletError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_records(parser)
    parser.add_argument(
        "--at",
        type=options.number(0, what="a time of 0 s or more"),
        action="append",
        metavar="S",
        help="analyse from this time, using nothing before it; give it again for more (default: 0)",
    )
    options.add_model(parser)
    options.add_settings(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet import records
    from cardiolet.jobs.advise import advise, require_adviser
    from cardiolet.model import load_model
    from cardiolet.model.settings import load_settings
    from cardiolet.records.physionet.locating import record_names
    from cardiolet.reports.advice_text import advice_json, advice_text

    model, settings, status = load_model(args.model), load_settings(args.settings), options.SUCCESS
    require_adviser(model)
    for name in record_names(args.records, args.data):
        try:
            recording = records.read(name, args.data, lead=args.lead, fs=args.fs, unit=args.unit)
            analyses = advise(recording, args.at or 0, model, settings)
        except CardioletError as error:
            options.complain(error)
            status = options.BAD_INPUT
            continue
        if args.json:
            options.print_json(advice_json(recording, model.recipe.name, analyses))
        else:
            print(advice_text(recording, analyses), flush=True)
    return status
