"""An .xlsx workbook as rows of cells."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from io import BytesIO
from typing import Any

from yard_env.errors import InputError, unknown
from yard_env.files.rows import Row, clean
from yard_env.files.source import too_large
from yard_env.limits import MAX_FILE_BYTES

_MOST_CELLS = 20_000_000


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheets_of(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    """The visible sheets that hold anything, or else the one that is asked for."""
    import openpyxl

    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise too_large("unpacked, the workbook")
            if not any(name.startswith("xl/") for name in archive.namelist()):
                raise InputError(
                    "is an archive, not an .xlsx workbook; unpack it and give the folder"
                )
        # openpyxl warns of styles and extensions, which do not matter here.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)
            if wanted is not None and wanted not in book.sheetnames:
                raise unknown("sheet", wanted, book.sheetnames)
            sheets = {
                sheet.title: list(_rows(sheet))
                for sheet in book.worksheets
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible")
            }
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything in the parsers.
        raise InputError(f"is a damaged workbook ({error}); save it again") from error
    return {name: rows for name, rows in sheets.items() if rows}


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record a wrong size.
    cells, after_content = 0, False
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values) + 1
        if cells > _MOST_CELLS:
            raise InputError(f"sheet {sheet.title} spans more than {_MOST_CELLS:,} cells")
        row = Row(f"row {number}", list(map(_text, values)))
        if any(row.cells) or after_content:
            yield row
        after_content = any(row.cells)


def _text(value: Any) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, float):
        return f"{value:.12f}"  # Three decimals alone could pass for a thousands separator.
    return "" if value is None else clean(str(value))
