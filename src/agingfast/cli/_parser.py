"""The command line's arguments."""

import argparse
from typing import Any, NoReturn, get_args

from .. import _types, datasets
from .._config import VERSION
from .._reading.dates import ORDERS
from .._statistics.catalogue import TEST_NAMES, find_test
from . import _commands


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def build() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="agingfast", description="Do these things age, or fail at a constant rate?"
    )
    parser.add_argument("--version", action="version", version=f"agingfast {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, run: Any) -> argparse.ArgumentParser:
        # Options that are left out stay out, so the defaults are the library's.
        added = commands.add_parser(
            name,
            help=summary,
            description=summary,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        added.set_defaults(run=run)
        return added

    test = command("test", "Test lifetimes from a file or a data set.", _commands.test)
    _add_input(test)
    _add_test(test, "one test; by default, all of them with one verdict")
    _add_rule(test)
    test.add_argument("--resolution", type=float, help="the step that times were rounded to")
    _add_choice(test, "--rounding", _types.Rounding, "how they were rounded")
    test.add_argument(
        "--exact-censoring",
        action=argparse.BooleanOptionalAction,
        help="whether censoring times are exact, or rounded too",
    )
    _add_choice(test, "--nan-policy", _types.NanPolicy, "omit drops rows with a missing value")
    test.add_argument("--alpha", type=float, help="the level of the verdict without --test")
    test.add_argument("--tolerance", type=float, help="a change too small to matter; default: 0.1")
    test.add_argument("--brief", action="store_true", help="print the answer alone")
    test.add_argument("--plot", metavar="OUT.png", help="also draw the data and the result")
    test.add_argument("--report", metavar="OUT.html", help="also write a page to send on")

    critical = command("critical-values", "Simulate null quantiles.", _commands.critical_values)
    _add_test(critical, "default: nbu2")
    _add_study(critical)
    critical.add_argument("--levels", type=float, nargs="+", help="default: 0.9 0.95 0.98 0.99")

    power = command("power", "Simulate how often a test rejects.", _commands.power)
    _add_test(power, "default: nbu2")
    _add_study(power)
    _add_rule(power)
    power.add_argument(
        "--family", required=True, metavar="NAME:VALUE", help="the lifetimes, such as weibull:1.5"
    )
    power.add_argument("--alpha", type=float, help="the level; default: 0.05")
    power.add_argument("--null-resamples", type=int, help="replicates behind each p-value")
    return parser


def _add_choice(parser: argparse.ArgumentParser, flag: str, choices: Any, summary: str) -> None:
    parser.add_argument(flag, choices=get_args(choices), help=summary)


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        default=None,
        help="text, a workbook, Parquet, or a file of Stata, SPSS, SAS or R; - is standard input",
    )
    parser.add_argument("--dataset", choices=datasets.names(), help="a bundled data set instead")
    columns = parser.add_argument_group(
        "columns", "A column is a name, or a number from 1. The last five can be repeated."
    )
    flags = columns.add_mutually_exclusive_group()
    flags.add_argument("--event", metavar="COLUMN", help="flags where 1 or yes means failed")
    flags.add_argument("--censored", metavar="COLUMN", help="flags where 1 or yes means censored")
    columns.add_argument(
        "--complete", action="store_true", help="every unit failed, whatever the flags"
    )
    columns.add_argument(
        "--count", "--weights", metavar="COLUMN", help="units in each row, or none"
    )
    for flag, summary in (
        ("--time", "the lifetimes"),
        ("--entry", "the ages when first seen, or none"),
        ("--id", "the names of the units; none if equal names are different units"),
        ("--cause-column", "the causes of failure"),
        ("--lower", "the last ages at which units were seen to work"),
        ("--upper", "the first ages at which they were seen to have failed"),
        ("--left-censored", "flags where 1 or yes means failed before the time"),
        ("--failures", "failure times alone; beside --time, the number that failed"),
        ("--survivors", "censored times alone; beside --failures and --time, the number censored"),
        ("--at-risk", "in a life table, the number still at risk"),
        ("--inspected", "the number inspected at each age, of which --failures had failed"),
        ("--start-date", "the dates, or day numbers, on which lives began"),
        ("--end-date", "the dates on which they ended; blank if still running"),
    ):
        columns.add_argument(flag, metavar="COLUMN", help=summary)
    for flag, summary in (
        ("--group", "labels of groups with a scale each; several columns are crossed"),
        ("--covariate", "numbers or labels that the rate depends on"),
        ("--log-covariate", "the same, for the logarithm of numbers"),
        ("--factor", "the same, for numbers that are only labels"),
        ("--ignore", "one that changes nothing"),
    ):
        columns.add_argument(flag, metavar="COLUMN", action="append", help=summary)
    values = parser.add_argument_group("values", "The first five can be repeated.")
    for flag, summary in (
        ("--failure-value", "a flag that means failed"),
        ("--censored-value", "a flag that means censored, or the word blank"),
        ("--left-value", "a flag that means failed before the time"),
        ("--cause", "test this cause, and censor the others"),
    ):
        values.add_argument(flag, metavar="TEXT", action="append", help=summary)
    values.add_argument(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        help="keep only the rows with this value",
    )
    values.add_argument("--time-since-entry", action="store_true", help="times count from entry")
    values.add_argument(
        "--survivor-time",
        type=float,
        metavar="AGE",
        help="for survivors with no time; with no flags, those at this age",
    )
    values.add_argument("--as-of", metavar="YYYY-MM-DD", help="the date of the extract")
    values.add_argument("--observed-from", metavar="YYYY-MM-DD", help="the date when records begin")
    values.add_argument("--date-order", choices=ORDERS, help="of day, month and year")
    layout = parser.add_argument_group("the file")
    layout.add_argument("--delimiter", help="one character, or tab or space")
    layout.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    layout.add_argument("--encoding", help="such as cp1251")
    layout.add_argument("--sheet", help="the name of a workbook's sheet, or of a data frame of R")


def _add_test(parser: argparse.ArgumentParser, summary: str) -> None:
    names = ", ".join(TEST_NAMES)
    parser.add_argument("--test", choices=TEST_NAMES, metavar="NAME", help=f"{summary} ({names})")
    owners: dict[str, list[str]] = {}
    for name in TEST_NAMES:
        for parameter in find_test(name, {}).defaults():
            owners.setdefault(parameter, []).append(name)
    for parameter, tests in owners.items():
        parser.add_argument(f"--{parameter}", type=float, help=f"for {', '.join(tests)}")
    _add_choice(parser, "--form", _types.Form, "which statistic")
    parser.add_argument("--scale", type=float, help="a known mean, for the published form")
    _add_choice(
        parser, "--algorithm", _types.Algorithm, "direct runs loops literally; fft convolves"
    )
    parser.add_argument("--n-resamples", type=int, help="how many samples to simulate")
    parser.add_argument("--rng", "--seed", type=int, help="the seed; default: 0")
    parser.add_argument("--workers", type=int, help="threads, or -1 for all cores")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _add_rule(parser: argparse.ArgumentParser) -> None:
    _add_choice(parser, "--alternative", _types.Alternative, "greater means aging")
    _add_choice(parser, "--method", _types.Method, "how to find the p-value")


def _add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-n", "--n", type=int, required=True, help="units in each sample")
    censoring = parser.add_mutually_exclusive_group()
    censoring.add_argument("--censoring", type=float, metavar="SHARE", help="censor this share")
    censoring.add_argument("--end-time", type=float, help="end the study at this time (type I)")
    censoring.add_argument("--end-failures", type=int, help="end it at this failure (type II)")
    censoring.add_argument(
        "--removed", type=int, nargs="+", metavar="N", help="survivors to remove at each failure"
    )
