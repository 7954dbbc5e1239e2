"""The command line's file reader, for Python."""

import re
import shlex
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from .._options import refuse_unknown
from .._reading.choices import Choices, FileFormat
from .._reading.dates import ORDERS
from .._reading.files import Input
from .._reading.lifetimes import FileReading
from .._reading.question import PLACEHOLDERS
from .._types import Data, NanPolicy
from .._util.arguments import number, one_of, switch
from .._util.errors import collected_warnings, keeps_cautions, warn
from ..exceptions import DataError, WorkLimitError
from ..results.lifetimes import Lifetimes

_OPTIONS = (*Choices._fields, *FileFormat._fields)
_SWITCHES = ("complete", "time_since_entry")
_PLAIN_WORDS = {
    "and",
    "or",
    "nor",
    "needs",
    "must",
    "does",
    "date",
    "names",
    "cannot",
    "asks",
    "at",
}
_VALUE = r"""(?:'[^']*'(?:"'"'[^']*')*|[^\s;]*[^\s;,)]|,)"""


@keeps_cautions
def read_lifetimes(path: Data, *, nan_policy: NanPolicy = "raise", **options: Any) -> Lifetimes:
    """Read lifetimes from a file or a data frame, just as ``agingfast test`` does.

    Where the file could be read in two ways, the error asks, and names the option that answers.

    Parameters
    ----------
    path : path or data frame
        Text, a workbook, Parquet, or a file of Stata, SPSS, SAS, R or Weka. A pandas or polars
        frame, an Arrow table or a dictionary of columns is read as its file would be.
    nan_policy : {'raise', 'omit'}
    **options
        The command line's options for reading, with underscores: ``time="Hours"``,
        ``group="Model"``, ``as_of="2021-12-31"``. One that it can repeat takes a list.
        ``where={"Model": "B"}`` keeps only some rows, and takes a list of values too.

    Returns
    -------
    Lifetimes
        Pass it on as ``agingfast.screen(**data.arguments())``.

    See Also
    --------
    screen : Takes what was read, as ``screen(**data.arguments())``.

    Notes
    -----
    Every way to read the file is weighed, by the names and the values of its columns. If the choice
    rests on a part of a name, or another would change the conclusion, a `ReadingWarning` says so.
    """
    refuse_unknown(options, _OPTIONS, "read_lifetimes")
    one_of("nan_policy", nan_policy, ("raise", "omit"))
    file_format, choices = checked_options(options)
    with collected_warnings() as caught:
        try:
            with closing(Input(path, file_format, choices.time)) as source:
                reading = FileReading(source, choices, nan_policy)
                lifetimes = reading.whole(list(reading))
        except ValueError as error:
            kind = WorkLimitError if isinstance(error, WorkLimitError) else DataError
            raise kind(_in_terms_of_keywords(str(error))) from None
    for each in caught:
        warn(_in_terms_of_keywords(each), each.category)
    return lifetimes


def checked_options(options: dict[str, Any]) -> tuple[FileFormat, Choices]:
    checked = {name: _checked(name, value) for name, value in options.items() if value is not None}
    of_the_file = {name: checked.pop(name) for name in FileFormat._fields if name in checked}
    return FileFormat(**of_the_file), Choices(**checked)


def _checked(name: str, value: Any) -> Any:
    if name in _SWITCHES:
        return switch(name, value)
    if name == "survivor_time":
        return number(name, value, 0)
    if name in ("date_order", "decimal"):
        return one_of(name, value, ORDERS if name == "date_order" else (".", ","))
    if name == "where" and isinstance(value, Mapping):
        return tuple(f"{key}={x}" for key, values in value.items() for x in _checked(name, values))
    if isinstance(Choices._field_defaults.get(name), tuple):
        return tuple(map(str, value if isinstance(value, list | tuple | set) else [value]))
    return str(value)


def _in_terms_of_keywords(message: str) -> str:
    """Turn advice such as --time Hours into time='Hours'."""

    def keyword(match: re.Match[str]) -> str:
        name, values = match[1].replace("-", "_"), re.findall(rf"--{match[1]} ({_VALUE})", match[0])
        if name in _SWITCHES:
            return f"{name}=True{match[0].removeprefix(f'--{match[1]}')}"
        if not values or (values[0] in PLACEHOLDERS):
            return f"{name}=..." if values else name
        if values[0] in _PLAIN_WORDS:
            return f"{name} {values[0]}"
        found = [shlex.split(value)[0] if value.count("'") % 2 == 0 else value for value in values]
        return f"{name}={found if found[1:] else found[0]!r}"

    names = "|".join(
        sorted((x.replace("_", "-") for x in (*_OPTIONS, "nan_policy")), key=len, reverse=True)
    )
    message = re.sub(rf"--({names})=", r"--\1 ", message)
    return re.sub(rf"--({names})(?![\w-])(?: (?!--){_VALUE}(?: --\1 {_VALUE})*)?", keyword, message)
