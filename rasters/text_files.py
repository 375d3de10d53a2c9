"""Reading small text files, however they were saved."""

from __future__ import annotations

import codecs
from pathlib import Path

from ..core.errors import InsarError

MEGABYTE = 1 << 20


def read_text(path: Path, limit: int = MEGABYTE) -> str:
    """Read a small text file in any common encoding.

    Parameters
    ----------
    path
        The file.
    limit
        Its largest size in bytes.

    Returns
    -------
    str
        With one kind of line end.
    """
    try:
        if not path.is_file():
            raise InsarError(f"The file '{path}' is missing. Check the path, and copy the whole product.")
        if path.stat().st_size > limit:
            raise InsarError(
                f"The file '{path.name}' is too large: {path.stat().st_size / MEGABYTE:.0f} MB, where the limit for "
                f"its kind is {limit // MEGABYTE} MB. Check that it is the right file."
            )
        return decode(path.read_bytes())
    except OSError as error:
        raise InsarError(f"The file '{path}' cannot be read ({error.strerror}). Check its permissions.") from error


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or a legacy code page.

    Parameters
    ----------
    data
        A file's bytes.

    Returns
    -------
    str
        Without a byte-order mark, and with one kind of line end.
    """
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", "replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif data[:200].count(0) > len(data[:200]) / 3:  # UTF-16 without its mark
        text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            # Keys and numbers are ASCII in every code page, so a wrong guess only garbles comments.
            text = data.decode("latin-1")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
