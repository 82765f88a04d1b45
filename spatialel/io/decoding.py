"""Bytes to text: by the user's word, the file's own mark, or a guess that is disclosed."""

import codecs
import re
import unicodedata

from spatialel.core.errors import InputError
from spatialel.core.notes import Notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["gb18030", "cp932", "cp949", "big5", "euc_jp", "koi8_r", "cp1252"]
# Characters that fill tables of places, by code page. Bytes in one of these code pages are often
# valid in the others, and a list of names is not the prose that a detector knows.
_COMMON = {
    "gb18030": "省市区县州镇乡村年月地名称代码人口总数计东西南北中山江河湖海川自治",
    "big5": "省市區縣州鎮鄉村里年月地名稱代碼人口總數計東西南北中山臺台新",
    "cp949": "시군구도동읍면리년월지역명코드인총수계서울산경기남북전주천",
    **dict.fromkeys(
        ("cp932", "euc_jp"), "都道府県市区町村郡年月地域名人口総数計東西南北中山川島田"
    ),
}
_NON_ASCII_WORD = re.compile(
    rb"(?<![\x30-\x39\x40-\x7e])[\x40-\x7e]{0,30}[\x80-\xff][ \x40-\x7e\x80-\xff]{0,60}"
)


def check_encoding(encoding: object) -> str:
    """Python's name for a text encoding."""
    if (known := known_encoding(encoding) if isinstance(encoding, str) else None) is None:
        raise InputError(
            f"{encoding!r} is not a known encoding. Try utf-8, utf-16, cp1252, cp1250 or gbk."
        )
    return known


def known_encoding(label: str) -> str | None:
    """Python's name for an encoding as a person or a .cpg file writes it, such as "ANSI 1250"."""
    label = re.sub(r"^(ansi|oem)[ _-]*(?=\d)", "", label.strip("\ufeff\x00 \r\n").lower())
    label = re.sub(r"^8859[-_]?(?=\d)", "iso8859-", label)
    for name in (f"cp{label}" if label.isdigit() else label, label.replace("-", "")):
        try:
            if "a".encode(name).decode(name) == "a":
                return codecs.lookup(name).name
        except (LookupError, ValueError):
            continue
    return None


def decode(content: bytes, name: str, encoding: str | None, notes: Notes) -> str:
    """The text of the file called `name`."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    codec = check_encoding(encoding) if encoding else marked or _unmarked_utf16(content)
    codec = codec or guess_encoding(content, name, notes)
    try:
        return content.decode(codec).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if not encoding and codec == "utf-8":
            notes.add(
                "undecodable_bytes",
                f"{name} has bytes that are not UTF-8. They are shown as \ufffd.",
            )
            return content.decode(codec, errors="replace").lstrip("\ufeff")
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name} is not in the encoding {codec}: see line {line:,}. Set another encoding."
        ) from error


def guess_encoding(content: bytes, name: str, notes: Notes) -> str:
    """UTF-8 if the bytes are that; otherwise the likeliest code page, with a note."""
    if content.isascii():
        return "utf-8"
    lenient = content.decode("utf-8", errors="replace")
    faults = lenient.count("\ufffd") - content.count("\ufffd".encode())
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) > 5 * faults:
        return "utf-8"
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 30, 0) if first else 0
    words = list(dict.fromkeys(_NON_ASCII_WORD.findall(content[start : start + 2**20])))[:500]
    sample = b"\n".join(word.strip() for word in words if len(word) < 60) or b"\n".join(words)
    codec = _likeliest_code_page(sample, content)
    shown = sample.decode(codec, errors="replace").partition("\n")[0]
    notes.add(
        "encoding_guessed",
        f"{name} does not state its encoding, so it was guessed to be {codec}. If text such as "
        f"{shown!r} looks wrong, set the encoding.",
    )
    return codec


def _likeliest_code_page(sample: bytes, content: bytes) -> str:
    from charset_normalizer import from_bytes

    # A few names are too little for a detector, and most such files are Western European.
    guesses = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    if _reads_as_western(sample):
        guesses.insert(0, "cp1252")
    elif (share := _common_shares(content[: 2**20]))[
        best := max(share, key=share.__getitem__)
    ] > 0.15:
        guesses.insert(0, best)
    for codec in [*guesses, "cp1252"]:
        try:
            content.decode(codec)
        except UnicodeDecodeError:
            continue
        return codec
    return "latin-1"


def _common_shares(content: bytes) -> dict[str, float]:
    """For each East Asian code page, the share of the characters that are common ones in it."""
    shares = {}
    for codec, common in _COMMON.items():
        text = re.sub(r"[\x00-\x7f]+", "", content.decode(codec, errors="replace"))
        found = [count for count in map(text.count, common) if count]
        shares[codec] = sum(found) / len(text) if len(found) > 2 else 0.0
    return shares


def _reads_as_western(sample: bytes) -> bool:
    """Whether cp1252 gives words that are mostly plain letters, with no symbol inside them."""
    text = sample.decode("cp1252", errors="replace")
    in_runs = sum(map(len, re.findall(r"[^\x00-\x7f]{3,}", text)))
    inside = re.findall(r"(?<=[^\W\d])[^\x00-\x7f](?=[^\W\d])", text)
    odd = [c for c in inside if unicodedata.category(c)[0] in "SNC"]
    return not odd and in_runs <= 0.1 * len(re.findall(r"[^\x00-\x7f]", text))


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) < 0.25 * len(content[:2000]) or min(even, odd) >= 0.2 * max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
