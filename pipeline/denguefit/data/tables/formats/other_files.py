"""Files that hold no table, recognised by their first bytes so that a refusal can say what they are."""

import io
import re
import zipfile

_PICTURE = re.compile(
    rb"\xff\xd8\xff|\x89PNG|GIF8[79]a|II\*\x00|MM\x00\*|RIFF.{4}WEBP|BM.{4}\x00{4}|.{4}ftyp(?:hei|hev|mif|msf|avi)",
    re.DOTALL,
)
_ARCHIVE = (b"Rar!\x1a", b"7z\xbc\xaf", b"\x1f\x8b")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def other_kind(content: bytes) -> str:
    """Return the key of the refusal that says what a file is, or "" if it may be a workbook or a text table."""
    if _PICTURE.match(content):
        return "is_picture"
    if content[:1024].lstrip().startswith(b"%PDF"):
        return "is_pdf"
    if content.startswith(b"{\\rtf"):
        return "is_document"
    if content.startswith(_ARCHIVE):
        return "is_archive"
    if content.startswith(_OLD_OFFICE):
        streams = {"WordDocument": "is_document", "PowerPoint Document": "is_slides"}
        is_workbook = "Workbook".encode("utf-16-le") in content
        return next(
            (key for name, key in streams.items() if name.encode("utf-16-le") in content and not is_workbook), ""
        )
    return _kind_of_zip(content) if content.startswith(_ZIP) else ""


def _kind_of_zip(content: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, OSError, EOFError, RuntimeError, ValueError):
        return ""  # The reader of workbooks reports the damage.
    if any(name.startswith("xl/") for name in names) or b"opendocument.spreadsheet" in content[:200]:
        return ""
    if any(name.startswith("word/") for name in names) or b"opendocument.text" in content[:200]:
        return "is_document"
    if any(name.startswith("ppt/") for name in names) or b"opendocument.presentation" in content[:200]:
        return "is_slides"
    return "" if "content.xml" in names else "is_archive"
