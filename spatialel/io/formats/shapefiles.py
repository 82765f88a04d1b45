"""Shapefiles, with parts missing and text in any encoding."""

import struct
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd

from spatialel.core.errors import InputError
from spatialel.core.notes import Notes
from spatialel.io import limits
from spatialel.io.decoding import check_encoding, guess_encoding, known_encoding
from spatialel.io.files import File
from spatialel.io.formats.gdal import private_folder, read_layer

# The code pages of byte 29 of a .dbf. 87 means only "whatever Windows used".
_LANGUAGES = {1: 437, 2: 850, 38: 866, 100: 852, 101: 866, 102: 865, 106: 737, 107: 857}  # DOS
_LANGUAGES |= {19: 932, 77: 936, 78: 949, 79: 950, 120: 950, 121: 949, 122: 936, 123: 932}  # Asia
_LANGUAGES |= {3: 1252, 80: 874, 87: 1252, 88: 1252, 89: 1252, 124: 874, 125: 1255, 126: 1256}
_LANGUAGES |= {200: 1250, 201: 1251, 202: 1254, 203: 1253, 204: 1257}


def read_shapefile(
    shp: File, files: Sequence[File], encoding: str | None, notes: Notes
) -> gpd.GeoDataFrame:
    """Read `shp` with its other parts, which are among `files`."""
    parts = {file.suffix: file for file in files if file.stem == shp.stem}
    shapes = shp.read()
    if len(shapes) < 100 or shapes[:4] != b"\x00\x00\x27\x0a":
        raise InputError(f"{shp.name} is damaged or is not a shapefile.")
    if ".dbf" not in parts:
        raise InputError(
            f"The .dbf file, which holds the columns of {shp.name}, is missing. "
            "Supply the .shp, .shx, .dbf and .prj files together, loose or in a zip."
        )
    index = parts[".shx"].read() if ".shx" in parts else b""
    if len(index) < 100 or len(index) != 2 * int.from_bytes(index[24:28]):
        index = _rebuilt_index(shapes, shp.name)
        notes.add(
            "shx_rebuilt", "The .shx file was missing or damaged, and was rebuilt from the .shp."
        )
    records = parts[".dbf"].read()
    _check_parts(shapes, index, records, shp.name)
    with private_folder() as folder:
        prj = parts[".prj"].read(2**16) if ".prj" in parts else b""
        _write(folder, shp=shapes, shx=index, dbf=records, prj=prj.removeprefix(b"\xef\xbb\xbf"))
        # Latin-1 hands over every byte as it is, to be decoded below.
        data = read_layer(str(folder / "layer.shp"), shp.name, encoding="ISO-8859-1")
    if prj.strip() and data.crs is None:
        notes.add(
            "prj_unreadable", "The .prj file is not in a form that can be read, and was ignored."
        )
    labels = [parts[s].read(100).decode("utf-8", "ignore") for s in (".cpg", ".cst") if s in parts]
    stated = next(filter(None, map(known_encoding, labels)), None)
    return decoded(data, parts[".dbf"].name, encoding, stated, records[29], notes)


def _write(folder: Path, **parts: bytes) -> None:
    for suffix, content in parts.items():
        if content:
            (folder / f"layer.{suffix}").write_bytes(content)


def _rebuilt_index(shapes: bytes, name: str) -> bytes:
    entries, at = [], 100
    while at + 8 <= min(len(shapes), 2 * int.from_bytes(shapes[24:28])):
        words = int.from_bytes(shapes[at + 4 : at + 8])
        entries.append(struct.pack(">II", at // 2, words))
        at += 8 + 2 * words
        if len(entries) > limits.MAX_ROWS:
            limits.check_shape(len(entries), 1, name)
    return (
        shapes[:24] + struct.pack(">I", 50 + 4 * len(entries)) + shapes[28:100] + b"".join(entries)
    )


def _check_parts(shapes: bytes, index: bytes, records: bytes, name: str) -> None:
    """GDAL would read what there is of parts that are cut short or do not belong together."""
    count = (len(index) - 100) // 8
    rows, start, length = struct.unpack("<IHH", records[4:12].ljust(8, b"\x00"))
    limits.check_shape(count, start // 32, name)
    last = 2 * int.from_bytes(index[-8:-4])
    end = last + 8 + 2 * int.from_bytes(shapes[last + 4 : last + 8]) if count else 0
    if len(shapes) < end:
        raise InputError(f"{name} is cut short. Download or copy it again.")
    if len(records) < max(start + rows * length - 1, 32):
        raise InputError(f"The .dbf file of {name} is cut short. Download or copy it again.")
    if rows != count and start > 33:
        raise InputError(
            f"{name} has {count:,} shapes but its .dbf has {rows:,} rows, so they cannot be "
            "paired. Export the shapefile again; to add columns, join a table by a key."
        )


def decoded(
    data: gpd.GeoDataFrame,
    name: str,
    chosen: str | None,
    stated: str | None,
    language: int,
    notes: Notes,
) -> gpd.GeoDataFrame:
    """`data`, read as Latin-1, in the encoding that was `chosen` or `stated`, or is likeliest."""
    foreign = {
        column: values[values.str.contains(r"[^\x00-\x7f]")].unique()
        for column, values in data.items()
        if isinstance(values.dtype, pd.StringDtype)
    }
    texts = [
        *(c for c in data.columns if not c.isascii()),
        *(t for v in foreign.values() for t in v),
    ]
    raw = [text.encode("latin-1", "replace") for text in texts]
    if chosen:
        codec = check_encoding(chosen)
        if not _fits(raw, codec):
            raise InputError(f"{name} is not in the encoding {codec}. Set another encoding.")
    else:
        # Text that is valid UTF-8 seldom is so by chance, and the language byte is often stale.
        hints = [stated, "utf-8", f"cp{_LANGUAGES[language]}" if language in _LANGUAGES else None]
        codec = next((hint for hint in hints if hint and _fits(raw, hint)), "")
        codec = codec or guess_encoding(b"\n".join(raw), name, notes)
    fixed = {
        t: r.decode(codec, "replace").rstrip("\ufffd") for t, r in zip(texts, raw, strict=True)
    }
    for column, odd in foreign.items():
        if len(odd):
            data[column] = data[column].map(fixed).fillna(data[column]).astype("str")
    return data.rename(columns=fixed)


def _fits(texts: list[bytes], codec: str) -> bool:
    """Whether the texts decode. A field of fixed width may cut the last character in two."""
    read = [text.decode(codec, "replace") for text in texts]
    cut = [text for text in read if "\ufffd" in text]
    whole = any(not text.rstrip("\ufffd").isascii() for text in read)
    return not cut or (whole and not any("\ufffd" in text[:-1] for text in cut))
