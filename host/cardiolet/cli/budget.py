"""`cardiolet budget`"""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs
from cardiolet.errors import CardioletError
from cardiolet.files import write_atomically

if TYPE_CHECKING:
    from cardiolet.jobs.budget.c_library import CBudget
    from cardiolet.jobs.budget.result import Budget
    from cardiolet.model import Model
    from cardiolet.records import Recording

Result = TypeVar("Result", "Budget", "CBudget")
_ONLY_FOR = {"target": "c", "max_stack": "c", "port": "micropython", "keep_free": "micropython"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=options.BOARDS, help="default: the chip on --port, else esp32")
    options.add_language(parser)
    parser.add_argument(
        "--target", choices=("rv32", "cortex-m"), help="for C, a CPU in place of a board (default: both)"
    )
    options.add_model(parser)
    options.add_settings(parser)
    options.add_input_hz(parser)
    parser.add_argument("--library", action="store_true", help="the monitor alone, inside your own firmware")
    parser.add_argument(
        "--cpu-mhz",
        type=options.positive,
        metavar="MHZ",
        help="the CPU's clock (default: 160; for cortex-m, 64)",
    )
    parser.add_argument(
        "--keep-free",
        type=options.number(0, 1e9, what="a number of bytes"),
        default=0,
        metavar="BYTES",
        help="memory to leave for a radio or your own code",
    )
    parser.add_argument(
        "--battery-mah", type=options.positive, metavar="MAH", help="also estimate the hours on this battery"
    )
    parser.add_argument(
        "records", nargs="*", metavar="RECORD", help="ECG to count on (default: five minutes of mitdb 208)"
    )
    options.add_record_format(parser)
    parser.add_argument(
        "--seconds", type=options.positive, default=300, metavar="N", help="of each record (default: 300)"
    )
    parser.add_argument("--port", help="also read time per block and free memory from this board")
    parser.add_argument("--kernels", action="store_true", help="list each stage's kernels")
    for flag, unit, figure in (
        ("--max-ram", "BYTES", "state RAM"),
        ("--max-heap", "BYTES", "heap"),
        ("--max-flash", "BYTES", "flash"),
        ("--max-stack", "BYTES", "C library's stack"),
        ("--max-load", "PERCENT", "worst CPU load"),
    ):
        parser.add_argument(flag, type=options.positive, metavar=unit, help=f"fail if the {figure} is more")
    options.add_json(parser)
    options.add_report(parser)


def run(args: argparse.Namespace) -> int:
    from dataclasses import replace

    from cardiolet import records
    from cardiolet.jobs.budget import budget, measure
    from cardiolet.model import load_model
    from cardiolet.reports.budget_page import budget_page
    from cardiolet.reports.budget_text import format_budget
    from cardiolet_firmware.layout import SAMPLE_RATE_HZ

    for flag, language in _ONLY_FOR.items():
        if getattr(args, flag) and args.language != language:
            raise CardioletError(f"--{flag.replace('_', '-')} is for --language {language}")
    check_outputs(args, args.report)
    settings = options.settings_of(args)
    model = load_model(args.model).at(settings.input_hz)
    whole = (
        records.read(name, args.data, lead=args.lead, fs=args.fs, unit=args.unit, input_hz=settings.input_hz)
        for name in args.records
    )
    recordings = [
        replace(each, samples=each.samples[: round(min(args.seconds, each.duration_s) * SAMPLE_RATE_HZ)])
        for each in (whole if args.records else [records.excerpt()])
    ]
    if args.language == "c":
        return _run_for_c(args, model, recordings)
    measured = measure(model, args.port, recordings[0]) if args.port else None
    board = args.board or (measured.chip if measured and measured.chip in options.BOARDS else "esp32")
    result = budget(
        model,
        board,
        recordings,
        settings=settings,
        library=args.library,
        cpu_mhz=args.cpu_mhz,
        keep_free=round(args.keep_free),
        battery_mah=args.battery_mah,
        measured=measured,
        max_ram=args.max_ram,
        max_flash=args.max_flash,
        max_load=args.max_load,
        max_heap=args.max_heap,
    )
    return _show(args, result, format_budget, budget_page)


def _run_for_c(args: argparse.Namespace, model: "Model", recordings: list["Recording"]) -> int:
    from cardiolet.jobs.budget.c_library import Limits, c_budget
    from cardiolet.reports.budget_c import c_budget_page, format_c_budget

    result = c_budget(
        model,
        args.board,
        recordings,
        target=args.target,
        cpu_mhz=args.cpu_mhz,
        battery_mah=args.battery_mah,
        limits=Limits(args.max_ram, args.max_heap, args.max_flash, args.max_stack, args.max_load),
    )
    return _show(args, result, format_c_budget, c_budget_page)


def _show(
    args: argparse.Namespace,
    result: Result,
    text: Callable[[Result, bool], str],
    page: Callable[[Result, bool], bytes],
) -> int:
    if args.json:
        options.print_json(result.as_json())
    else:
        print(text(result, args.kernels))
    if args.report:
        write_atomically(args.report, page(result, args.kernels))
    return options.SUCCESS if result.passed else options.CHECK_FAILED
