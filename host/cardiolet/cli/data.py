"""`cardiolet data get`."""

import argparse

from cardiolet.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = "download databases, or resume or verify a download"
    get = parser.add_subparsers(metavar="ACTION", required=True).add_parser("get", help=summary)
    get.add_argument(
        "databases",
        nargs="*",
        metavar="DATABASE",
        help="mitdb, vfdb, cudb, svdb, nstdb, afdb, afpdb, nsrdb, chfdb, ludb, ltafdb, challenge-2015, "
        "challenge-2017, aami-ec13, or one database/record (default: all of them)",
    )
    get.add_argument("--all", action="store_true", help="every record, not just those that Cardiolet uses")
    get.add_argument("--url", help="a mirror of https://physionet.org/files")
    options.add_data(get)
    options.add_json(get)


def run(args: argparse.Namespace) -> int:
    from dataclasses import asdict

    from cardiolet.records.physionet.databases import DATABASES, PHYSIONET
    from cardiolet.records.physionet.download import check_names, download

    check_names(args.databases)
    for name in args.databases or DATABASES:
        result = download(name, args.data, everything=args.all, url=args.url or PHYSIONET)
        if args.json:
            options.print_json(asdict(result) | {"folder": str(result.folder)})
        else:
            print(
                f"{name} ({DATABASES[result.database].title}): {result.records} records in {result.folder}; "
                f"{result.fetched} files downloaded, {result.kept} already there"
            )
    return options.SUCCESS
