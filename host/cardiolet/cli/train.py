"""`cardiolet train`"""

import argparse
from pathlib import Path

from cardiolet.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recipe",
        nargs="?",
        default="default",
        metavar="RECIPE",
        help="a shipped recipe's name, or a TOML file",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the model to write, as JSON")
    options.add_data(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    import sys

    from cardiolet.files import check_writable
    from cardiolet.model import load_recipe
    from cardiolet.training import train

    recipe = load_recipe(args.recipe)
    check_writable(args.out)
    print(f"Training {', '.join(recipe.heads)} on {len(recipe.records)} records", file=sys.stderr)
    model = train(recipe, args.data)
    fingerprint = model.program.fingerprint
    model.save(args.out)
    if args.json:
        options.print_json({"model": str(args.out), "recipe": recipe.name, "fingerprint": fingerprint})
    else:
        print(f"Wrote {args.out}: recipe {recipe.name}, fingerprint {fingerprint}")
    return options.SUCCESS
