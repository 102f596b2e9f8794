import pytest

from biosignal import read


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / "file", **options)

    return load
