"""Reading a file of any supported kind, which is told from its contents and not from its name."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from lifestats.data import validation
from lifestats.data.dates import ORDERS
from lifestats.data.files.columns import typed_table
from lifestats.data.files.delimited import split_text
from lifestats.data.files.grid import Grid
from lifestats.data.files.layout import find_table
from lifestats.data.files.sources import Source, contents, decode, name_of
from lifestats.data.files.statistical import read_statistical, statistical_format
from lifestats.data.files.workbooks import read_sheet
from lifestats.data.options import checks_types
from lifestats.errors import InputError

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@checks_types
def read_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    header: int | None = None,
    missing: Any = (),
    labels: bool = True,
    _keep_unsettled_dates: bool = False,
) -> pd.DataFrame:
    """A table from a text file, an .xlsx workbook, or a Stata, SAS or SPSS file.

    `source` is a path or an open file. The layout and the spelling of numbers and dates are worked
    out from the file. Where it leaves them open, an `InputError` names the option to give:

    - `sheet`: the name of a workbook's sheet, or its number, counting from 1;
    - `encoding`: such as "cp1250";
    - `delimiter`: the character between cells, or "tab" or "space";
    - `decimal`: "." or ",", for numbers such as 1,234;
    - `dates`: "dmy", "mdy" or "ymd", for dates such as 03/04/2020;
    - `header`: the line that holds the names of the columns, counting from 1;
    - `missing`: further codes for a missing value, such as -99;
    - `labels`: False for the codes of a Stata or SPSS file in place of their labels.

    The limits are 250 MB (100 MB for a workbook, unpacked), 30 million cells and 10,000 columns.

    >>> import io
    >>> read_table(io.StringIO("A small trial\\n\\ntime;died\\n4,5;1\\n7;0"))
       time  died
    0   4.5     1
    1   7.0     0
    """
    if decimal is not None:
        validation.choice(decimal, "decimal mark", (".", ","))
    if dates is not None:
        validation.choice(dates, "order of dates", ORDERS)
    if header is not None:
        header = validation.count(header, "header's line number", 1)
    codes = _missing_codes(missing)
    data, name = contents(source), name_of(source)
    if isinstance(data, bytes) and (kind := statistical_format(data)) and sheet is None:
        table = read_statistical(data, name, kind, encoding=encoding, labels=labels)
    else:
        names, body = find_table(_grid(data, name, sheet, encoding, delimiter), header)
        table = typed_table(
            names,
            body,
            decimal=decimal,
            order=dates,
            missing=codes,
            keep_unsettled_dates=_keep_unsettled_dates,
        )
    return with_gaps(table, codes)


def _missing_codes(missing: Any) -> list[str]:
    if isinstance(missing, Mapping):
        raise InputError(
            "missing takes a code, or a list of them, for every column alike. For one column, read "
            'the table and then write table["age"].mask(table["age"] == 999).'
        )
    is_several = isinstance(missing, Iterable) and not isinstance(missing, str)
    return [str(each) for each in (missing if is_several else [missing]) if each is not None]


def with_gaps(table: pd.DataFrame, codes: list[str]) -> pd.DataFrame:
    """The table, with a missing value wherever it has one of these codes."""
    if not codes:
        return table
    # The code -99 also stands for -99.0, which only a comparison of numbers shows.
    wanted = [*codes, *pd.to_numeric(pd.Series(codes), errors="coerce").dropna()]
    table = table.copy()
    for place, (_, column) in enumerate(list(table.items())):
        if column.dtype.kind in "bM":
            continue
        if (is_gap := column.isin(wanted) | validation.coded(column).isin(wanted)).any():
            kept = column.mask(is_gap)
            is_labelled = isinstance(kept.dtype, pd.CategoricalDtype)
            table.isetitem(place, kept.cat.remove_unused_categories() if is_labelled else kept)
    return table


def read_grid(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> Grid:
    """Every cell of a text file or a sheet as untouched text, titles and header included."""
    return _grid(contents(source), name_of(source), sheet, encoding, delimiter)


def read_text(source: Source, *, encoding: str | None = None) -> str:
    """A text file, whatever its encoding and line endings."""
    return decode(contents(source), name_of(source), encoding)


def _grid(
    data: bytes | str,
    name: str,
    sheet: str | int | None,
    encoding: str | None,
    delimiter: str | None,
) -> Grid:
    if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
        return read_sheet(data, name, sheet)
    if isinstance(data, bytes) and data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is an old .xls workbook, or has a password. Save it as .xlsx, without one."
        )
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave the sheet out.")
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(str(delimiter), str(delimiter))
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f'The delimiter is {delimiter!r}. Give one character, or "tab".')
    return split_text(decode(data, name, encoding), delimiter)
