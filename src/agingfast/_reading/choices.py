"""What the user says about a file. None means that it is to be found out."""

from typing import NamedTuple


class FileFormat(NamedTuple):
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class Choices(NamedTuple):
    """What the user says about a file.

    Each field is a flag of the command line, and a keyword of `read_lifetimes`.
    """

    time: str | None = None
    event: str | None = None
    censored: str | None = None
    left_censored: str | None = None
    complete: bool = False
    failure_value: tuple[str, ...] = ()
    censored_value: tuple[str, ...] = ()
    cause: tuple[str, ...] = ()
    cause_column: str | None = None
    count: str | None = None  # type: ignore[assignment]
    entry: str | None = None
    time_since_entry: bool = False
    group: tuple[str, ...] = ()
    covariate: tuple[str, ...] = ()
    log_covariate: tuple[str, ...] = ()
    factor: tuple[str, ...] = ()
    id: str | None = None
    lower: str | None = None
    upper: str | None = None
    failures: str | None = None
    survivors: str | None = None
    survivor_time: float | None = None
    start_date: str | None = None
    end_date: str | None = None
    as_of: str | None = None
    observed_from: str | None = None
    date_order: str | None = None
    at_risk: str | None = None
    inspected: str | None = None
    left_value: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
