"""cardiolet hil"""

import argparse
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from cardiolet.cli import options
from cardiolet.cli.outputs import check_outputs
from cardiolet.errors import CardioletError

_FOR_RECORDS = ("seconds", "golden", "save_golden")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_records(parser, "*")
    parser.add_argument(
        "--suite", action="store_true", help="run the built-in bench test, before any records"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--target",
        choices=("virtual", "rv32", "xtensa", "native", "cortex-m"),
        help="virtual (the default), rv32 or xtensa; for C, native (the default), rv32 or cortex-m",
    )
    where.add_argument("--port", metavar="URL", help="a flashed board's serial port or pyserial URL")
    options.add_language(parser)
    parser.add_argument("--seconds", type=options.positive, metavar="N", help="of each record (default: all)")
    parser.add_argument(
        "--trace-all", action="store_true", help="on --port, fetch every block's stages, which is slower"
    )
    options.add_model(parser)
    options.add_settings(parser)
    options.add_input_hz(parser)
    parser.add_argument("--golden", type=Path, metavar="FILE", help="also require this saved run's decisions")
    parser.add_argument("--save-golden", type=Path, metavar="FILE", help="save this run, if it all passes")
    parser.add_argument("--junit", type=Path, metavar="FILE.xml", help="also write JUnit XML")
    options.add_report(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from cardiolet import records
    from cardiolet.files import write_atomically
    from cardiolet.jobs.hil import Golden, beyond, board_suite, load_golden, open_bench, suite
    from cardiolet.jobs.hil.golden import digest_of
    from cardiolet.model import load_model
    from cardiolet.records.physionet.locating import record_names
    from cardiolet.reports import hil_text
    from cardiolet.reports.hil_page import hil_page, hil_section
    from cardiolet.reports.junit import junit_xml

    if not args.records and not args.suite:
        raise CardioletError("name a record, or give --suite for the built-in bench test")
    for flag in () if args.records else _FOR_RECORDS:
        if getattr(args, flag):
            raise CardioletError(
                f"--{flag.replace('_', '-')} is for records; the suite has its own signals and answers"
            )
    model, settings = load_model(args.model), options.settings_of(args)
    args.records = record_names(args.records, args.data)
    check_outputs(args, args.save_golden, args.junit, args.report)
    golden, new_golden = load_golden(args.golden) if args.golden else None, Golden(runs=[])
    scenarios = [*suite(model), *board_suite(model, settings)] if args.suite else []
    left_out, hashes = beyond(model) if args.suite else {}, set()
    names = [*(scenario.name for scenario in scenarios), *args.records]
    results, sections, errors = [], [], {}
    try:
        with open_bench(
            model, args.target, port=args.port, settings=settings, language=args.language
        ) as bench:
            left_out |= {each.name: reason for each in scenarios if (reason := bench.why_not(each))}
            scenarios = [each for each in scenarios if each.name not in left_out]
            names = [*(scenario.name for scenario in scenarios), *args.records]
            for number, (name, scenario) in enumerate(zip_longest(names, scenarios), 1):
                try:
                    if scenario:
                        done = bench.run(scenario, trace_all=args.trace_all)
                    else:
                        recording = records.read(
                            name,
                            args.data,
                            lead=args.lead,
                            fs=args.fs,
                            unit=args.unit,
                            input_hz=settings.input_hz,
                        )
                        done = bench.run(
                            recording, seconds=args.seconds, golden=golden, trace_all=args.trace_all
                        )
                except CardioletError as error:
                    options.complain(error)
                    errors[name] = str(error)
                    continue
                hashes.add(digest_of(done.recording.samples))
                if golden and number == len(names):
                    left_out |= golden.without(hashes)
                results.append(result := replace(done.result, left_out=dict(left_out)))
                if args.json:
                    options.print_json(result.as_json())
                else:
                    brief = result.passed and len(names) > 1
                    print((hil_text.format_line if brief else hil_text.format_result)(result), flush=True)
                if args.report:
                    sections.append(hil_section(done, results[:-1]))
                if args.save_golden and not scenario:
                    new_golden.add(model, settings, done)
    except CardioletError as error:
        # No target. An earlier run's files must not be left to say that all is well.
        options.complain(error)
        errors = dict.fromkeys(names, str(error))

    if results and len(names) > 1 and not args.json:
        print(hil_text.format_pooled(results, len(errors)))
    passed = not errors and all(result.passed for result in results)
    if args.junit:
        write_atomically(args.junit, junit_xml(results, errors))
    if args.report:
        write_atomically(args.report, hil_page(results, sections, errors))
    if args.save_golden and passed:
        new_golden.save(args.save_golden)
    elif args.save_golden and results:
        options.complain(f"{args.save_golden} is not saved, because the run did not pass")
    return options.BAD_INPUT if errors else options.SUCCESS if passed else options.CHECK_FAILED
