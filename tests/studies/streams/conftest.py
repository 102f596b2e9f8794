import pytest

from tests.devices.sending import Sender, add_device


@pytest.fixture
def sender(world):
    return Sender(add_device())


@pytest.fixture(autouse=True)
def _no_swallowed_failures(caplog):
    """The assembler logs a stream that fails, and carries on."""
    yield
    assert [record.exc_text for record in caplog.get_records("call") if record.exc_info] == []
