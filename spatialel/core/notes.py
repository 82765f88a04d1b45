"""Notes: what a reader should know about a file or a result, as records."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Audience = Literal["code", "app", "paper"]
WARNING_PREFIX = "Warning: "


@dataclass(frozen=True)
class Remedy:
    """What to do about a note, for a programmer and on a page.

    The app offers a button that sets the `arguments`, or else one that leads to `page`.
    """

    for_code: str
    for_app: str
    arguments: Mapping[str, Any] = field(default_factory=dict, hash=False)
    page: str = ""


@dataclass(frozen=True)
class Note:
    """A dropped row, a repair, an approximation or a risk.

    `code` names its kind and is stable, where the `sentence` may be reworded. Whatever names an
    argument goes in the `remedy`. `context` follows the rest in brackets. Only notes from a saved
    project have a sentence `for_app`.
    """

    code: str
    sentence: str
    remedy: Remedy | None = None
    severity: Literal["info", "warning"] = "info"
    for_app: str = ""
    context: str = ""

    @property
    def is_warning(self) -> bool:
        return self.severity == "warning"

    def text(self, audience: Audience = "code") -> str:
        """The note in words. A paper goes without advice on the program's options."""
        parts = [self.sentence if audience == "code" else self.for_app or self.sentence]
        if self.remedy and audience != "paper":
            parts.append(self.remedy.for_code if audience == "code" else self.remedy.for_app)
        if self.context:
            parts.append(f"({self.context})")
        return (WARNING_PREFIX if self.is_warning else "") + " ".join(parts)


def warning(code: str, sentence: str, remedy: Remedy | None = None) -> Note:
    """A note that the numbers may mislead. Its sentence follows "Warning: "."""
    return Note(code, sentence, remedy, "warning")


class Notes(list[Note]):
    """Notes in the order in which they were made."""

    def add(self, code: str, sentence: str, remedy: Remedy | None = None) -> None:
        self.append(Note(code, sentence, remedy))

    def warn(self, code: str, sentence: str, remedy: Remedy | None = None) -> None:
        self.append(warning(code, sentence, remedy))

    def texts(self) -> list[str]:
        return [note.text() for note in self]

    def to_dict(self) -> dict[str, list[str]]:
        """For JSON: the sentences, the code of each, and the codes of the warnings."""
        return {
            "notes": self.texts(),
            "note_codes": [note.code for note in self],
            "warnings": [note.code for note in self if note.is_warning],
        }
