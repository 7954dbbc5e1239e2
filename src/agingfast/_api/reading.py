"""The command line's file reader, for Python."""

import os
import re
import shlex
from typing import Any

from .._arguments import number, one_of, switch
from .._errors import collected_warnings, keeps_cautions, warn
from .._options import refuse_unknown
from .._reading.choices import Choices, FileFormat
from .._reading.dates import ORDERS
from .._reading.lifetimes import FileReading
from .._types import NanPolicy
from ..exceptions import DataError, WorkLimitError
from ..results.lifetimes import Lifetimes

_OPTIONS = (*Choices._fields, *FileFormat._fields)
_SWITCHES = ("complete", "time_since_entry")
_PLACEHOLDERS = {"COLUMN", "FLAG", "AGE", "YYYY-MM-DD"}
_PLAIN_WORDS = {"and", "or", "nor", "needs", "must", "does", "date", "names", "cannot"}
_VALUE = r"""(?:'[^']*'(?:"'"'[^']*')*|[^\s;]*[^\s;,)]|,)"""


@keeps_cautions
def read_lifetimes(
    path: str | os.PathLike[str], *, nan_policy: NanPolicy = "raise", **options: Any
) -> Lifetimes:
    """Read a text file, a workbook or Parquet, just as ``agingfast test`` does.

    Where the file could be read in two ways, the error asks, and names the option that answers.

    Parameters
    ----------
    path : path
    nan_policy : {'raise', 'omit'}
    **options
        The command line's options for reading, with underscores: ``time="Hours"``,
        ``group="Model"``, ``as_of="2021-12-31"``. One that it can repeat takes a list.

    Returns
    -------
    Lifetimes
        Pass it on as ``agingfast.screen(**data.arguments())``.

    See Also
    --------
    screen : Takes what was read, as ``screen(**data.arguments())``.

    Notes
    -----
    Every way to read the file is weighed, by the names and the values of its columns. If another is
    plausible and would change the conclusion, a `ReadingWarning` names it.
    """
    refuse_unknown(options, _OPTIONS, "read_lifetimes")
    reading = open_reading(
        os.fspath(path), options, one_of("nan_policy", nan_policy, ("raise", "omit"))
    )
    with collected_warnings() as caught:
        try:
            lifetimes = reading.whole(list(reading))
        except ValueError as error:
            kind = WorkLimitError if isinstance(error, WorkLimitError) else DataError
            raise kind(_in_terms_of_keywords(str(error))) from None
    for each in caught:
        warn(_in_terms_of_keywords(each), each.category)
    return lifetimes


def open_reading(path: str, options: dict[str, Any], nan_policy: str) -> FileReading:
    checked = {name: _checked(name, value) for name, value in options.items() if value is not None}
    file_format = FileFormat(
        **{name: checked.pop(name) for name in FileFormat._fields if name in checked}
    )
    return FileReading(path, file_format, Choices(**checked), nan_policy)


def _checked(name: str, value: Any) -> Any:
    if name in _SWITCHES:
        return switch(name, value)
    if name == "survivor_time":
        return number(name, value, 0)
    if name in ("date_order", "decimal"):
        return one_of(name, value, ORDERS if name == "date_order" else (".", ","))
    if isinstance(Choices._field_defaults.get(name), tuple):
        return tuple(map(str, value if isinstance(value, list | tuple | set) else [value]))
    return str(value)


def _in_terms_of_keywords(message: str) -> str:
    """Turn advice such as --time Hours into time='Hours'."""

    def keyword(match: re.Match[str]) -> str:
        name, values = match[1].replace("-", "_"), re.findall(rf"--{match[1]} ({_VALUE})", match[0])
        if name in _SWITCHES:
            return f"{name}=True{match[0].removeprefix(f'--{match[1]}')}"
        if not values or (values[0] in _PLACEHOLDERS):
            return f"{name}=..." if values else name
        if values[0] in _PLAIN_WORDS:
            return f"{name} {values[0]}"
        found = [shlex.split(value)[0] if value.count("'") % 2 == 0 else value for value in values]
        return f"{name}={found if found[1:] else found[0]!r}"

    names = "|".join(
        sorted((x.replace("_", "-") for x in (*_OPTIONS, "nan_policy")), key=len, reverse=True)
    )
    return re.sub(rf"--({names})(?![\w-])(?: (?!--){_VALUE}(?: --\1 {_VALUE})*)?", keyword, message)
