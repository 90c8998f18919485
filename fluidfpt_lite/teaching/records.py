"""Records to fit a model to: the book's year of wind, and a reader's own CSV file."""

from __future__ import annotations

import codecs
import csv
import io
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING

if TYPE_CHECKING:  # the functions import it, to spare every other chapter the wait
    import pandas as pd

MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none"]


def sand_point() -> pd.DataFrame:
    """A typical year of hourly wind at Sand Point, Alaska, from NREL's TMY3 data.

    The column ``wind`` is the speed in m/s. Each month is taken from the real year in the column
    ``year``; the index sets them all in 2001. ``data/README.md`` in the package gives the credit.
    """
    import pandas as pd

    with (resources.files("fluidfpt_lite") / "data" / "sand_point_wind.csv").open("rb") as file:
        table = pd.read_csv(file, header=0, names=["date", "hour", "wind"])
    table["year"] = table["date"].str[-4:].astype(int)
    table.index = pd.date_range("2001-01-01 01:00", periods=len(table), freq="h", name="time")
    return table[["wind", "year"]]


def read_series(
    file: str | PathLike[str] | IO[str],
    time: str,
    value: str,
    *,
    date_format: str = "ISO8601",
    decimal: str = ".",
    encoding: str = "utf-8",
) -> pd.Series:
    """One column of a CSV file as a pandas Series with time stamps, for `FluidModel.from_series`.

    It finds the separator and the header, and guesses nothing that could change a value.
    An empty cell, ``NA`` or ``NaN`` is a gap. Time stamps with an offset are turned into UTC.

    Parameters
    ----------
    file
        A path, or an open text file.
    time, value
        The headings of the two columns.
    date_format
        As in ``pandas.to_datetime``, such as ``"%d/%m/%Y %H:%M"``. By default, 2024-01-31 13:00.
    decimal
        The decimal mark: ``"."`` or ``","``.
    encoding
        Of a file that has no byte-order mark.
    """
    import pandas as pd

    if decimal not in (".", ","):
        raise ValueError(f"decimal is {decimal!r}. Pass '.' or ','.")
    cells = _cells(_text(file, encoding), time, value)
    table = pd.DataFrame.from_dict(cells, orient="index", columns=["time", "value"])
    zoned = table["time"].str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$")
    _refuse(table["time"], zoned != zoned.iloc[0], "Give every time stamp an offset, or none.")
    stamps = pd.to_datetime(table["time"], format=date_format, errors="coerce", utc=zoned.any())
    cure = (
        f"It is no date in the format {date_format!r}. Pass the file's format, such as "
        "date_format='%d/%m/%Y %H:%M', or delete the line if it is not a reading."
    )
    _refuse(table["time"], stamps.isna(), cure)
    # Swapping the two marks leaves a comma, which is refused, wherever the wrong one was used.
    marks = str.maketrans("−,.", "-.," if decimal == "," else "-,.")
    numbers = pd.to_numeric(table["value"].str.translate(marks), errors="coerce")
    cure = (
        f"It is no plain number with decimal={decimal!r}. Pass the file's decimal mark, remove "
        "units and thousands separators, and leave a gap empty."
    )
    _refuse(table["value"], numbers.isna() & ~table["value"].str.lower().isin(MISSING), cure)
    return pd.Series(numbers.to_numpy(float), pd.DatetimeIndex(stamps, name=time), name=value)


def _text(file: str | PathLike[str] | IO[str], encoding: str) -> str:
    data = Path(file).read_bytes() if isinstance(file, str | PathLike) else file.read()
    if isinstance(data, bytes):
        marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            data = data.decode("utf-16" if marked else encoding)
        except UnicodeDecodeError:
            raise ValueError(
                f"file is not text in the encoding {encoding!r}. Save it as CSV in UTF-8, or pass "
                "its encoding, such as encoding='cp1252'."
            ) from None
    return data.removeprefix("\ufeff")


def _cells(text: str, *headings: str) -> dict[int, list[str]]:
    """The cells under ``headings``, by line number, so that an error can point to its line."""
    lines = io.StringIO(text, newline=None).readlines()
    start, separator, header = _header(lines, [name.strip().casefold() for name in headings])
    for name in headings:
        if header.count(name.strip().casefold()) > 1:
            raise ValueError(f"file has two columns headed {name!r}. Rename one.")
    columns = [header.index(name.strip().casefold()) for name in headings]
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
    cells, width = {}, max(k for k, name in enumerate(header) if name) + 1
    for row in ([cell.strip() for cell in row] for row in reader):
        line = start + reader.line_num
        if any(row[width:]):
            raise ValueError(
                f"file has more cells on line {line} than headings. If its numbers have decimal "
                "commas, save it with semicolons between the cells, and pass decimal=','."
            )
        if any(row):
            cells[line] = [row[k] if k < len(row) else "" for k in columns]
    if not cells:
        raise ValueError("file has a header but no readings. Check that it was saved whole.")
    return cells


def _header(lines: list[str], headings: list[str]) -> tuple[int, str, list[str]]:
    """The number of the first line that holds the headings, its separator, and its cells."""
    for number, line in enumerate(lines[:100], start=1):
        for separator in ",;\t|":
            row = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
            header = [cell.strip().casefold() for cell in row]
            if set(headings) <= set(header):
                return number, separator, header
    raise ValueError(
        f"file has no line with the headings {' and '.join(map(repr, headings))}; it begins "
        f"{''.join(lines[:2])[:80]!r}. Pass the headings of its columns as time= and value=."
    )


def _refuse(cells: pd.Series, bad: pd.Series, cure: str) -> None:
    if bad.any():
        raise ValueError(f"file has {cells[bad.idxmax()][:40]!r} on line {bad.idxmax()}. {cure}")
