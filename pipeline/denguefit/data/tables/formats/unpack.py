"""A script that reads a workbook's bytes from standard input, and pickles its visible sheets to standard output."""

import datetime
import io
import pickle
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _plain(cell: object) -> object:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds") if cell.hour or cell.minute else cell.date()
    if isinstance(cell, str | float | datetime.date):
        return cell
    return float(cell) if type(cell) is int else str(cell)


def main() -> None:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {
        # Empty rows and columns at the start are kept, so that messages count rows as the user does.
        sheet.name: [list(map(_plain, row)) for row in workbook.get_sheet_by_name(sheet.name).to_python(False)]
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    }
    sys.stdout.buffer.write(pickle.dumps(sheets))


if __name__ == "__main__":
    main()
