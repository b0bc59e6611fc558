import pytest

from leadzero.controller.records.store import Store


@pytest.fixture
def store():
    """The store that commands use too."""
    with Store() as opened:
        opened.query("PRAGMA synchronous = OFF")
        yield opened
