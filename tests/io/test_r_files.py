"""Objects that rdata cannot write, so they are put together here in R's own format."""

import struct

import numpy as np
import pytest

import spatialel as sel
from spatialel.core.uploads import Upload

NA = -(2**31)


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def char(text):
    return ints(9, -1) if text is None else ints(0x40009, len(text)) + text.encode()


def symbol(name):
    return ints(1) + char(name)


def pairs(items):
    return b"".join(ints(0x402) + symbol(name) + item for name, item in items.items()) + ints(254)


def vector(*values, **attributes):
    """Text, whole numbers, fractions or, given other objects, a list."""
    kind, write = {
        str: (16, char),
        int: (13, ints),
        float: (14, lambda value: struct.pack(">d", value)),
        bytes: (19, bytes),
    }[type(values[0])]
    flags = kind | 0x200 * bool(attributes) | 0x100 * ("class" in attributes)
    body = ints(flags, len(values)) + b"".join(map(write, values))
    return body + (pairs(attributes) if attributes else b"")


def classed(name, *values, **attributes):
    return vector(*values, **attributes, **{"class": vector(name)})


def frame(rows, *columns):
    names, values = zip(*columns, strict=True)
    more = {"names": vector(*names), "row.names": vector(NA, -rows)}
    return classed("data.frame", *values, **more)


def read(content, name="a.rds", **options):
    start = b"RDX3\n" * (name != "a.rds") + b"X\n" + ints(3, 0x40300, 0x30500, 5) + b"UTF-8"
    return sel.read_table(Upload.of(name, start + content), **options)


SMALL = frame(2, ("v", vector(1.5, 2.5)))


def test_a_falling_sequence_is_whole():
    kind = b"".join(
        ints(2) + part for part in (symbol("compact_intseq"), symbol("base"), vector(13))
    )
    years = ints(238) + kind + ints(254) + vector(10.0, 2020.0, -1.0) + ints(254)
    assert read(frame(10, ("year", years)))["year"].tolist() == list(range(2020, 2010, -1))


def test_a_short_column_is_not_padded():
    with pytest.raises(sel.InputError, match="2 values for 3 rows"):
        read(frame(3, ("a", vector(1, 2, 3)), ("b", vector(1, 2))))


def test_times_twin_names_and_a_missing_level_are_kept():
    time = classed("POSIXct", 1583017200.0, 1593554400.0, tzone=vector("Europe/Berlin"))
    factor = classed("factor", 2, 1, levels=vector("north", None))
    found = read(frame(2, ("t", time), ("v", vector(1, 2)), ("v", vector(3, 4)), ("f", factor)))
    assert found["t"].astype(str).tolist() == ["2020-03-01", "2020-07-01"]
    assert found[["v", "v_2"]].to_numpy().tolist() == [[1, 3], [2, 4]]
    np.testing.assert_equal(found["f"].tolist(), [np.nan, "north"])


def test_a_fitted_model_beside_the_data_is_passed_over():
    call = ints(6) + symbol("glm") + pairs({"data": symbol("d")})
    unbound, raw = ints(252), ints(24, 2) + b"ab"
    parts = call, frame(1, ("w", vector(1))), unbound, raw
    model = classed("glm", *parts, names=vector("call", "model", "family", "bytes"))
    assert read(pairs({"fit": model, "d": SMALL}), "a.RData")["v"].tolist() == [1.5, 2.5]


def test_a_data_frame_in_a_list_is_found():
    assert list(read(vector(vector(1), SMALL))) == ["v"]
    workspace = pairs({"all": vector(SMALL, frame(1, ("w", vector(1))), names=vector("a", "b"))})
    assert list(read(workspace, "a.RData", layer="all$b")) == ["w"]
