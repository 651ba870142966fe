"""`cardiolet train`"""

import argparse
from dataclasses import asdict
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recipe",
        nargs="?",
        default="default",
        metavar="RECIPE",
        help="a TOML file, or default, supraventricular, arumugam2009, deepa, himabindu or azzawi2013 "
        "(default: default)",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the model to write, as JSON")
    parser.add_argument(
        "--held-out", action="store_true", help="also score each head on patients left out of five more fits"
    )
    options.add_data(parser)
    options.add_features(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.model import load_recipe
    from cardiolet.reports.training_text import training_text
    from cardiolet.training.trainer import train_and_report

    recipe = load_recipe(args.recipe)
    sources = (source for head in recipe.heads.values() for source in head.data)
    recordings = (source.labelled(name, "") for source in sources for name in source.names)
    check_outputs(args, args.out, also_read=filter(None, [recipe.extends]), recordings=recordings)
    model, summaries = train_and_report(recipe, args.data, args.held_out)
    fingerprint = model.program.fingerprint
    model.save(args.out)
    if args.json:
        written = {"model": str(args.out), "recipe": recipe.name, "fingerprint": fingerprint}
        options.print_json(written | {"heads": list(map(asdict, summaries)), "warnings": model.warnings})
    else:
        print(training_text(summaries, args.held_out), end="\n\n")
        print(f"Wrote {args.out}: recipe {recipe.name}, fingerprint {fingerprint}")
        if model.inherited:
            print(f"Kept from {model.extends}: {', '.join(model.inherited)}")
        for warning in model.warnings:
            print(f"Warning: {warning}")
    return options.SUCCESS
