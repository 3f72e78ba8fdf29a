import pytest

from starlings import StarlingsError
from starlings.files.tracks import read_tracks


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as the file birds.csv."""

    def read(content, **options):
        path = tmp_path / "birds.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tracks(path, **options)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    """The message that a file is refused with, less its folder."""

    def refusal(content, **options):
        with pytest.raises(StarlingsError) as raised:
            read(content, **options)
        return str(raised.value).replace(str(tmp_path / "birds.csv"), "birds.csv")

    return refusal
