"""`cardiolet train`"""

import argparse
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recipe",
        nargs="?",
        default="default",
        metavar="RECIPE",
        help="a TOML file, or default, arumugam2009, deepa, himabindu or azzawi2013 (default: default)",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the model to write, as JSON")
    options.add_data(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.model import load_recipe
    from cardiolet.training import train

    recipe = load_recipe(args.recipe)
    check_outputs(args, args.out)
    model = train(recipe, args.data)
    fingerprint = model.program.fingerprint
    model.save(args.out)
    if args.json:
        options.print_json({"model": str(args.out), "recipe": recipe.name, "fingerprint": fingerprint})
    else:
        print(f"Wrote {args.out}: recipe {recipe.name}, fingerprint {fingerprint}")
    return options.SUCCESS
