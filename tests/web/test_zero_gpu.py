"""Against a stand-in for `spaces.GPU`, which pickles what crosses to its worker."""

import pickle
import sys
from types import SimpleNamespace

import pytest

from disc.models.sampling import Sampling
from disc.web import detecting, presets, writing, zero_gpu
from disc.web.host import Host
from tests.support import DISTILGPT2, HUMAN

HOST = Host((DISTILGPT2,), engine="torch")


@pytest.fixture
def space(monkeypatch):
    """The two modules as they are when imported on ZeroGPU."""
    crossings, reserved = [], []

    def across(value):
        crossings.append(value)
        return pickle.loads(pickle.dumps(value))

    def gpu(duration):
        def schedule(task):
            def run(*arguments):
                reserved.append(duration(*arguments))
                return map(across, task(*across(arguments)))

            return run

        return schedule

    monkeypatch.setitem(sys.modules, "spaces", SimpleNamespace(GPU=gpu))
    monkeypatch.setattr(zero_gpu, "ACTIVE", True)
    for module in (writing, detecting):
        for name, task in runpy.run_path(module.__file__).items():
            if name.endswith("_on_gpu"):
                monkeypatch.setattr(module, name, task)
    return SimpleNamespace(crossings=crossings, reserved=reserved)
