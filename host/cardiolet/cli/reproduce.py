"""`cardiolet reproduce`"""

import argparse

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs

MOST_SEEDS = 1000


def _seed_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MOST_SEEDS:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MOST_SEEDS}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recipe",
        nargs="?",
        metavar="RECIPE",
        help="arumugam2009, deepa, himabindu or azzawi2013 (default: all)",
    )
    parser.add_argument(
        "--seeds",
        type=_seed_count,
        default=10,
        metavar="N",
        help="runs of each paper's protocol (default: 10)",
    )
    options.add_data(parser)
    options.add_json(parser)
    options.add_report(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.files import write_atomically
    from cardiolet.jobs.reproduce import METHODS, reproduce
    from cardiolet.reports.reproduction_page import reproduction_page
    from cardiolet.reports.reproduction_text import format_reproduction

    check_outputs(args, args.report)
    results = []
    for recipe in METHODS if args.recipe is None else [args.recipe]:
        results.append(result := reproduce(recipe, args.data, args.seeds))
        if args.json:
            options.print_json(result.as_json())
            continue
        print(format_reproduction(result), end="\n\n", flush=True)
        if result.scalograms and not args.report:
            print("For the time-frequency plots, add --report FILE.html.\n")
    if args.report:
        write_atomically(args.report, reproduction_page(results))
    return options.SUCCESS
