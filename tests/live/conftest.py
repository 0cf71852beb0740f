import pytest

from myoflow.live.devices import polling


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(polling, "RETRY_SECONDS", 0.01)
