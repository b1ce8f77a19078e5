"""Stata, SAS and SPSS files."""

import datetime
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.dates import as_dates
from lifestats.data.files.grid import check_size
from lifestats.data.files.sources import decoded
from lifestats.data.validation import CODES
from lifestats.errors import InputError

ValueLabels = dict[str, dict[Any, str]]

_SIGNATURES = {
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "por": rb"(?s).{0,600}SPSS PORT FILE",
}


def statistical_format(data: bytes) -> str | None:
    """The format that the first bytes announce, in pyreadstat's name for it."""
    return next((kind for kind, start in _SIGNATURES.items() if re.match(start, data)), None)


def read_statistical(
    data: bytes, name: str, kind: str, *, encoding: str | None, labels: bool
) -> pd.DataFrame:
    """The table, with fully labelled codes as categories that remember their codes."""
    as_bytes = kind != "por" and (encoding is not None or not _names_its_encoding(data, kind))
    # Latin-1 gives a character for each byte, so the text can be decoded afterwards.
    table, value_labels = _read(data, name, kind, {"encoding": "ISO-8859-1"} if as_bytes else {})
    if as_bytes:
        table, value_labels = _recoded(table, value_labels, name, encoding)
    codes = {}
    for column in table:
        table[column] = _tidied(table[column])
        named = value_labels.get(column, {}) if labels else {}
        used = sorted(table[column].dropna().unique()) if named else []
        if used and len({named[code] for code in used if code in named}) == len(used):
            table[column] = pd.Categorical(table[column].map(named), [named[code] for code in used])
            codes[column] = {named[code]: np.asarray(code).item() for code in used}
    if codes:
        table.attrs[CODES] = codes
    return table


def _names_its_encoding(data: bytes, kind: str) -> bool:
    if kind == "dta":  # UTF-8 from Stata 14, whose format is number 118.
        return re.match(rb"<stata_dta><header><release>(?!117)", data) is not None
    if kind == "sas7bdat":
        return data[70:71] != b"\0"
    return kind == "sav"


def _read(
    data: bytes, name: str, kind: str, options: dict[str, str]
) -> tuple[pd.DataFrame, ValueLabels]:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"{name} is a Stata, SAS or SPSS file, and the reader for those is not installed. "
            'Run: pip install "lifestats[statistical-files]"'
        ) from None
    read = getattr(pyreadstat, f"read_{kind}")
    with tempfile.TemporaryDirectory() as folder:
        # The reader wants a path, and the bytes may have come from a pipe.
        path = Path(folder, "table")
        path.write_bytes(data)
        try:
            about = read(str(path), metadataonly=True, **options)[1]
            check_size((about.number_rows or 0) * about.number_columns, about.number_columns)
            table, about = read(str(path), **options)
        except InputError:
            raise
        except Exception as error:  # The reader has its own errors, and passes on Python's.
            raise InputError(
                f"{name} cannot be read: {error}. Save it again, or name its encoding with "
                "encoding= or --encoding."
            ) from None
    return table, about.variable_value_labels


def _recoded(
    table: pd.DataFrame, value_labels: ValueLabels, name: str, encoding: str | None
) -> tuple[pd.DataFrame, ValueLabels]:
    """Text that was read a byte to a character, decoded as a text file would be."""
    worded = [column for column in table if table[column].dtype.kind == "O"]
    found = [*table.columns, *(cell for column in worded for cell in table[column].unique())]
    found += [each for named in value_labels.values() for pair in named.items() for each in pair]
    raw = [each for each in dict.fromkeys(found) if isinstance(each, str) and not each.isascii()]
    if not raw:
        return table, value_labels
    text = decoded("\x1f".join(raw).encode("latin-1"), name, encoding).split("\x1f")
    if len(text) != len(raw):
        raise InputError(f"The text in {name} is not {encoding}. Name another encoding.")
    spellings = dict(zip(raw, text, strict=True))

    def respelt(each: Any) -> Any:
        return spellings.get(each, each)

    for column in worded:
        table[column] = table[column].map(respelt)
    return table.rename(columns=respelt), {
        respelt(column): {respelt(code): respelt(label) for code, label in named.items()}
        for column, named in value_labels.items()
    }


def _tidied(column: pd.Series) -> Any:
    present = column.dropna()
    if column.dtype.kind == "M":
        return as_dates(column, f"date in {column.name}", missing=True)
    if column.dtype.kind == "O" and len(present):
        if isinstance(present.iloc[0], datetime.date):
            return as_dates(column, f"date in {column.name}", missing=True)
        if isinstance(present.iloc[0], str):
            return column.str.strip().mask(lambda text: text == "")
        if isinstance(present.iloc[0], int | float):
            column = pd.to_numeric(column)
    is_whole = column.dtype.kind == "f" and column.abs().lt(2**53).all() and not (column % 1).any()
    return column.astype(np.int64) if is_whole else column
