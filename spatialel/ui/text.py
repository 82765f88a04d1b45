"""Text that came from a file or a visitor, made safe for whatever Streamlit reads as Markdown."""

import re

from spatialel.core.errors import InputError

# Streamlit finds these after it has undone the escapes: emoji and icon codes such as the :b: in
# a:b:c, web and mail addresses, and arrows. An invisible word joiner breaks each one up.
_REWRITTEN = re.compile(
    r":(?=[\w+/-]+:|//)|www(?=\.)|@(?=[\w-]+\.)|(?<!\S)(?=(?:<->|->|<-|--|>=|<=|~=)(?!\S))",
    re.IGNORECASE,
)
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")


def plain(text: object) -> str:
    """Escape text so that Streamlit's Markdown shows it as it is."""
    one_line = " ".join(str(text).split())
    return _PUNCTUATION.sub(r"\\\g<0>", _REWRITTEN.sub("\\g<0>\u2060", one_line))


def plain_error(error: Exception) -> str:
    """`plain` for an error, with its remedy in a page's words."""
    return plain(error.note.text("app") if isinstance(error, InputError) else error)
