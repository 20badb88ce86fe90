"""Addresses as QR codes."""

from pathlib import Path
from typing import TYPE_CHECKING

from biofeedback.errors import InputError

if TYPE_CHECKING:
    from segno import QRCode

_QUIET_MODULES = 4


def qr_code(url: str) -> "QRCode":
    import segno

    try:
        return segno.make_qr(url, error="L")
    except segno.DataOverflowError as error:
        raise InputError(
            "That is too long for a QR code. Shorten the instructions, or send the link."
        ) from error


def write_qr(url: str, path: Path) -> None:
    from biofeedback.records.export import output_file

    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{path} cannot hold a QR code. End its name with .png or .svg.")
    code = qr_code(url)
    with output_file(path) as file:
        code.save(file, kind=path.suffix[1:].lower(), scale=8, light="white")


def qr_rows(url: str) -> list[str]:
    """Two modules to a character. The blocks are the light modules, so draw it white on black."""
    rows = [list(row) for row in qr_code(url).matrix_iter(border=_QUIET_MODULES)]
    rows.append([0] * len(rows[0]))
    return [
        "".join("█▀▄ "[2 * upper + lower] for upper, lower in zip(top, bottom, strict=True))
        for top, bottom in zip(rows[::2], rows[1::2], strict=True)
    ]
