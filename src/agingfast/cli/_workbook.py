"""Reads the rows of an xlsx workbook's one sheet as text."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            yield
    except Exception as error:  # a damaged archive can fail anywhere in zip, zlib or XML code
        raise ValueError(f"the file is not a readable xlsx workbook ({error!r:.80})") from None


def unpacked_size(data: bytes) -> int:
    import zipfile

    with _damage_reported():
        return sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist)


def sheet_rows(data: bytes, name: str | None) -> Iterator[list[str]]:
    """Every row, blank ones too, of the named sheet or else of the only one with data."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise ImportError('an xlsx file needs openpyxl: install the "xlsx" extra') from None
    with _damage_reported():
        sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state a range that leaves rows out
        filled = [sheet for sheet in sheets if any(any(map(_text, row)) for row in sheet.values)]
    chosen = [sheet for sheet in filled if name in (None, sheet.title)]
    if filled and len(chosen) != 1:
        raise ValueError(f"choose a sheet with --sheet: {', '.join(repr(s.title) for s in filled)}")
    with _damage_reported():
        for sheet in chosen:
            yield from ([_text(value) for value in row] for row in sheet.values)


def _text(value: object) -> str:
    # The exponent marks a stored number's point as a decimal point, whatever --decimal says.
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.16e}"
    return "" if value is None else str(value)
