"""MapInfo tables: .tab with its parts, and .mif with .mid."""

import re
from collections.abc import Sequence

import geopandas as gpd

from spatialel.core.errors import InputError
from spatialel.core.notes import Notes
from spatialel.io.decoding import known_encoding
from spatialel.io.files import File
from spatialel.io.formats import gdal
from spatialel.io.formats.shapefiles import decoded

_CHARSETS = {"latin1": 1252, "latin2": 1250, "cyrillic": 1251, "greek": 1253, "turkish": 1254}
_CHARSETS |= {"hebrew": 1255, "arabic": 1256, "balticrim": 1257, "vietnamese": 1258, "thai": 874}
_CHARSETS |= {"japanese": 932, "simpchinese": 936, "korean": 949, "tradchinese": 950}
_CHARSET = re.compile(rb'(?i)charset\s+"([^"\r\n]*)"')
_FIELD = re.compile(rb"[ \t]*([\w\x80-\xff]+)[ \t]+(\w+[ \t]*(?:\([\d, ]+\))?)")


def read_mapinfo(
    head: File, files: Sequence[File], encoding: str | None, notes: Notes
) -> gpd.GeoDataFrame:
    """Read the table that `head`, a .tab or a .mif, describes. Its parts are among `files`."""
    parts = {file.suffix: file for file in files if file.stem == head.stem}
    text = head.read()
    charset = _CHARSET.search(text[:2000])
    if head.suffix == ".tab":
        header, needed = _native_header(text, head.name)
    elif re.match(rb"(?i)\s*version\s+\d", text):
        header, needed = (
            gdal.PADDING.encode() + _CHARSET.sub(b'Charset "Neutral"', text, 1),
            [".mid"],
        )
    else:
        raise InputError(f"{head.name} is damaged or is not a MapInfo file.")
    if absent := [suffix for suffix in needed if suffix not in parts]:
        raise InputError(
            f"{head.name} is a MapInfo table, and needs its {', '.join(absent)} too. Supply all "
            "the parts together, loose or in a zip."
        )
    with gdal.private_folder() as folder:
        path = folder / f"layer{head.suffix}"
        path.write_bytes(header)
        for suffix in needed:
            gdal.copy(parts[suffix], path.with_suffix(suffix))
        gdal.check_size(path, head.name)
        # Latin-1 hands over every byte as it is, to be decoded below.
        data = gdal.read_layer(str(path), head.name, encoding="ISO-8859-1")
    if head.suffix == ".mif" and len(data) < len(parts[".mid"].read().strip().splitlines()):
        raise InputError(f"{head.name} has fewer shapes than its .mid has rows. Export it again.")
    label = charset[1].decode("latin-1").lower() if charset else ""
    stated = str(_CHARSETS.get(label.removeprefix("windows"), label.removeprefix("codepage")))
    return decoded(data, head.name, encoding, known_encoding(stated), 0, notes)


def _native_header(text: bytes, name: str) -> tuple[bytes, list[str]]:
    """A new .tab that holds only the fields, and the parts that it needs.

    The original may open other tables, rasters or a database.
    """
    kind = re.search(rb"(?im)^\s*type\s+\"?(native|dbf)\b", text)
    count = re.search(rb"(?im)^\s*fields\s+(\d{1,5})[ \t\r]*$", text)
    if not kind or not count or re.search(rb"(?i)create view|isseamless\"\s*=\s*\"true", text):
        raise InputError(
            f"{name} is a MapInfo view, raster or link that points to other files. Save a copy as "
            "a native table."
        )
    lines = [line for line in text[count.end() :].splitlines() if line.strip()][: int(count[1])]
    fields = [found for line in lines if (found := _FIELD.match(line))]
    if len(fields) != int(count[1]):
        raise InputError(f"{name} is damaged: its list of fields cannot be read.")
    header = b"!table\n!version 900\n!charset Neutral\n\nDefinition Table\n"
    header += b'  Type %s Charset "Neutral"\n  Fields %s\n' % (kind[1].upper(), count[1])
    header += b"".join(b"    %s %s ;\n" % field.groups() for field in fields)
    return header, [".dbf" if kind[1].lower() == b"dbf" else ".dat", ".map", ".id"]
