"""A file that is held in memory."""

from dataclasses import dataclass, field
from pathlib import PurePosixPath


@dataclass(frozen=True)
class Upload:
    """A file's name, without its folders, and its bytes. Readers take it in place of a path."""

    name: str
    content: bytes = field(repr=False)

    @classmethod
    def of(cls, name: str, content: bytes) -> "Upload":
        return cls(PurePosixPath(name.replace("\\", "/")).name, content)
