"""The bytes of a text file or a workbook to rows of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime

from epigui.language.errors import InputError
from epigui.observations.cells import is_missing, is_value, tidy
from epigui.observations.choices import Doubt, listing

MOST_BYTES = 60_000_000
MOST_ROWS = 500_000
_MOST_CELLS = 10_000_000
_MOST_UNPACKED_BYTES = 400_000_000
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
"""In order of trust: a comma or a space also turns up inside cells."""

Row = tuple[int, list[str]]
"""With its line number."""


def read_rows(content: bytes, sheet: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator. A comment is split too, since it may be the header."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook_rows(content, sheet), ""
    lines = re.split(r"\r\n|\r|\n", _decoded(content).rstrip("\x1a"))
    _check_size(len(lines), 1)
    stated = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    lines = ["" if line.startswith("```") or (stated and not n) else line for n, line in enumerate(lines)]
    separator = stated[1] if stated else _separator(lines)
    _check_size(len(lines), max(line.count(separator) for line in lines[:50]) if separator.strip(" ") else 1)
    try:
        return [(n, cells) for n, cells in _split(lines, separator) if any(cells)], separator
    except csv.Error:
        raise InputError("A quotation mark is opened and never closed, so the rows cannot be told apart.") from None


def _check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS + 100 or rows * columns > _MOST_CELLS:
        raise InputError(f"The table is too large: the limit is {MOST_ROWS:,} rows and {_MOST_CELLS:,} cells.")


def _decoded(content: bytes) -> str:
    for mark, encoding in ((b"\xff\xfe\0\0", "utf-32"), (b"\xff\xfe", "utf-16"), (b"\xfe\xff", "utf-16")):
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    if b"\0" in content[:4000]:
        even, odd = content[0:4000:2].count(0), content[1:4000:2].count(0)
        if min(even, odd) > 0.1 * max(even, odd) or max(even, odd) < 0.2 * len(content[:4000]):
            raise InputError("It is neither text nor a workbook. Save it as CSV.")
        return content.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode(_legacy_encoding(content), errors="replace")


def _legacy_encoding(content: bytes) -> str:
    """Western text has its accents one by one. Only other scripts, which come in runs, are worth a detector."""
    runs = re.findall(rb"[\x80-\xff]+", content[:200_000])
    if sum(map(len, runs)) < 1.5 * len(runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    foreign = b"\n".join([line for line in content[:200_000].splitlines() if not line.isascii()][:200])
    best = from_bytes(foreign, cp_isolation=["cp1251", "cp1253", "cp932", "gb18030", "cp950", "cp949", "cp1252"]).best()
    return best.encoding if best else "cp1252"


def _separator(lines: list[str]) -> str:
    """The first that parts most lines into two values or more; failing that, into two cells."""
    whole = re.sub(r'(?<![^\n,;\t|])"[^"]{1,400}"', lambda cell: cell[0].replace("\n", " "), "\n".join(lines[:400]))
    sample = [line for line in whole.split("\n") if re.search(r"\d", line) and not line.lstrip().startswith("#")]
    shares = {}
    for separator in _SEPARATORS:
        try:
            rows = [cells for _, cells in _split(sample, separator)]
        except csv.Error:
            continue
        valued = [sum(is_value(cell) or is_missing(cell) for cell in cells[:40]) >= 2 for cells in rows]
        shares[separator] = sum(valued) / (len(rows) or 1), sum(len(cells) > 1 for cells in rows) / (len(rows) or 1)
    best = max((share for share, _ in shares.values()), default=0)
    by_values = (mark for mark, (share, _) in shares.items() if share >= max(0.6 * best, 0.3))
    return next(by_values, None) or next((m for m, (_, parted) in shares.items() if parted > 0.5 and m != " "), "\t")


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    if separator == "  ":
        yield from ((n, list(map(tidy, re.split(r" {2,}", line.strip())))) for n, line in enumerate(lines, 1))
        return
    # A stray quotation mark in a comment must not swallow the lines after it.
    prepared = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    spaced = (line.strip().replace("\t", " ") if separator == " " else line for line in prepared)
    reader = csv.reader((f"{line}\n" for line in spaced), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(cell.count("\n") > 5 or cell.endswith("\n") for cell in cells if "\n" in cell):
            raise csv.Error
        yield reader.line_num, list(map(tidy, cells))


def _workbook_rows(content: bytes, sheet: str) -> list[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as packed:
                if sum(part.file_size for part in packed.infolist()) > _MOST_UNPACKED_BYTES:
                    raise InputError("The workbook is too large once unpacked. Save the sheet you need as CSV.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet and sheet not in book.sheet_names:
            raise InputError(f"There is no sheet {sheet}. The sheets are: {listing(book.sheet_names)}.")
        tables = {}
        for name in [sheet] if sheet else book.sheet_names:
            page = book.get_sheet_by_name(name)
            _check_size(page.total_height, page.total_width)
            rows = [(n, list(map(_cell_text, row))) for n, row in enumerate(page.to_python(skip_empty_area=False), 1)]
            if sheet or sum(any(map(is_value, cells)) for _, cells in rows[:100]) > 1:
                tables[name] = [row for row in rows if any(row[1])]
    except (CalamineError, zipfile.BadZipFile):
        raise InputError("The workbook is damaged, locked, or of an unknown kind. Save it as CSV.") from None
    if len(tables) > 1:
        question = f"Several sheets hold numbers: {listing(list(tables))}. Which one?"
        raise Doubt(question, "--sheet NAME", {name: {"sheet": name} for name in tables})
    return next(iter(tables.values()), [])


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime | date):
        return cell.isoformat()
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else tidy(str(cell))
