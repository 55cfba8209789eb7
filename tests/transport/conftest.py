from contextlib import closing

import pytest

from emgcodec.transport import Receiver, session
from tests.transport.rig import Relay


@pytest.fixture(autouse=True)
def no_ambient_token(monkeypatch):
    monkeypatch.delenv("EMGCODEC_TOKEN", raising=False)


@pytest.fixture(autouse=True)
def short_batches(monkeypatch):
    monkeypatch.setattr(session, "_BATCH_SECONDS", 0.05)


@pytest.fixture
def inbox(tmp_path):
    return tmp_path / "inbox"


@pytest.fixture
def receiver(inbox):
    with Receiver(inbox, port=0) as running:
        yield running


@pytest.fixture
def relay():
    with closing(Relay()) as running:
        yield running
