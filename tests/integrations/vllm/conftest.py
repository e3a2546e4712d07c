import os

import pytest


@pytest.fixture(autouse=True)
def operator(monkeypatch):
    """Sets the server's variables, and starts with none."""
    for name in list(os.environ):
        if name.startswith(("DISC_KEY", "DISC_MESSAGE", "DISC_SCHEME", "VLLM_")):
            monkeypatch.delenv(name)
    return lambda **variables: [monkeypatch.setenv(*each) for each in variables.items()]
