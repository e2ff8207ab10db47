"""The rows of a workbook's sheet: xlsx, xls or ods."""

import io
import re
import struct
import zipfile
import zlib
from typing import TYPE_CHECKING

from tsval.reader import extents
from tsval.reader.limits import MAX_UNPACKED, check_shape, check_size, check_text
from tsval.reader.numbers import is_number
from tsval.reader.xls import check_xls

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_SHEET = re.compile(rb"<(?:[\w.-]+:)?sheetData")
_UNCALCULATED = re.compile(rb'<c (r="\w+")[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')
_UNCALCULATED_SIGNS = (b"</f></c>", b"</f><v/>", b"</f><v />", b"</f><v></v>")


def sheet_rows(content: bytes, sheet: str | None, log: list[str]) -> list[list]:
    import python_calamine as calamine

    try:
        if content.startswith(b"PK"):
            content = _checked(content)
        else:
            check_xls(content)
        book = calamine.load_workbook(io.BytesIO(content))
        kinds = book.sheets_metadata
        names = [each.name for each in kinds if each.typ == calamine.SheetTypeEnum.WorkSheet]
        pages = {name: book.get_sheet_by_name(name) for name in names if sheet in (None, name)}
    except calamine.PasswordError:
        raise ValueError("the workbook has a password: save a copy without it") from None
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, struct.error, OSError) as error:
        raise ValueError(
            f"the file is not a whole xlsx, xls or ods workbook ({error}): save it again, or if it "
            "is a zip archive, unpack it"
        ) from None
    tables = [name for name, page in pages.items() if _holds_table(page)] or list(pages)[:1]
    if len(tables) != 1:
        listed = ", ".join(tables or names)
        raise ValueError(f"the workbook has the sheets {listed}: choose one with --sheet")
    if len(names) > 1:
        log.append(f"sheet {tables[0]!r}")
    page = pages[tables[0]]
    check_shape(page.total_height + 1, page.total_width + 1)
    return page.to_python(skip_empty_area=False)


def _holds_table(page: "CalamineSheet") -> bool:
    """Unlike a cover, contents or notes, whose only numbers count their lines."""
    if not page.height:
        return False
    n_numbers = 0
    for cells in zip(*page.to_python(nrows=200)):
        numbers = [
            str(cell).removesuffix(".0")
            for cell in cells
            if isinstance(cell, int | float) or is_number(str(cell))
        ]
        if numbers != [str(i + 1) for i in range(len(numbers))]:
            n_numbers += len(numbers)
    return n_numbers > 3


def _checked(content: bytes) -> bytes:
    """A zipped workbook of a size that we take, in which a cell without a value shows why."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size("the unpacked workbook", unpacked, MAX_UNPACKED, "bytes")
    shared = [name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]
    lengths = extents.shared_lengths(b"".join(map(archive.read, shared)))
    rewritten, n_cells, text = {}, 0, 0
    for name in archive.namelist():
        xml = b"" if name in shared else archive.read(name)
        if name.lower() == "content.xml":
            extents.check_ods(xml)
            continue
        if not _SHEET.search(xml):
            continue
        n_cells += extents.xlsx_cells(xml)
        extents.check_extent(n_cells)
        text += extents.xlsx_text(xml, lengths)
        check_text(text)
        if b't="e"' in xml or any(sign in xml for sign in _UNCALCULATED_SIGNS):
            xml = _UNCALCULATED.sub(rb'<c \1 t="str"><v>=\2</v></c>', xml)
            rewritten[name] = xml.replace(b't="e"', b't="str"')
    if not rewritten:
        return content
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, rewritten.get(name) or archive.read(name))
    return buffer.getvalue()
