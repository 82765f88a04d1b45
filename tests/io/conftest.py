import io
import zipfile

import pytest

import spatialel as sel
from spatialel.core.uploads import Upload


@pytest.fixture(scope="session")
def read_text():
    """Read text, or bytes, as a file of the given name."""

    def read(content, name="table.csv", **options):
        content = content.encode() if isinstance(content, str) else content
        return sel.read(Upload.of(name, content), **options)

    return read


@pytest.fixture(scope="session")
def zipped():
    def make(members):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, member in members.items():
                archive.writestr(name, member)
        return Upload.of("data.zip", content.getvalue())

    return make


@pytest.fixture(scope="session")
def notes():
    return lambda data: " ".join(data.attrs["notes"])
