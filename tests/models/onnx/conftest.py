import pytest

from disc.models.onnx import passages


@pytest.fixture
def brief_check(monkeypatch):
    """A conversion measures its KL on one line, which spares a third of its time."""
    question, answer = passages.CHECKING
    monkeypatch.setattr(passages, "CHECKING", (question, answer[:100]))
