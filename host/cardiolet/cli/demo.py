"""cardiolet demo"""

import argparse
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("cardiolet-demo.png"),
        metavar="FILE.png",
        help="the picture (default: %(default)s)",
    )
    options.add_model(parser)
    options.add_report(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet.files import write_atomically
    from cardiolet.jobs.demo import demo
    from cardiolet.model import load_model
    from cardiolet.reports import hil_text
    from cardiolet.reports.demo_picture import demo_picture
    from cardiolet.reports.hil_page import hil_page, hil_section

    def tell(step: str, outcome: str) -> None:
        if not args.json:
            print(f"{step:8}{outcome}", flush=True)

    check_outputs(args, args.out, args.report)
    done = demo(load_model(args.model), tell)
    runs = done.real, done.synthetic
    write_atomically(args.out, demo_picture(done))
    if args.report:
        sections = [hil_section(each) for each in runs]
        write_atomically(args.report, hil_page([each.result for each in runs], sections, {}))
    if args.json:
        for each in runs:
            options.print_json(each.result.as_json())
    else:
        print(f"\n{hil_text.format_demo(done)}\nPicture: {args.out}")
    return options.SUCCESS if done.passed else options.CHECK_FAILED
