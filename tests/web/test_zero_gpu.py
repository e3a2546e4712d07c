"""Against a stand-in for `spaces.GPU`, which pickles what crosses to its worker."""

import importlib
import pickle
import sys
from types import SimpleNamespace

import pytest

import disc
from disc.models.sampling import Sampling
from disc.web import detecting, trials, writing, zero_gpu
from disc.web.host import DEMO_KEY, Host
from tests.support import DISTILGPT2, HUMAN

HOST = Host((DISTILGPT2,), engine="torch")


@pytest.fixture
def space(monkeypatch):
    """The tasks as their modules define them on ZeroGPU."""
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
    before = {module: dict(vars(module)) for module in (writing, detecting, trials)}
    for module in before:
        importlib.reload(module)
    yield SimpleNamespace(crossings=crossings, reserved=reserved)
    for module, names in before.items():
        vars(module).update(names)


def order(sampling, message="hi"):
    return HOST.order(None, "Go", sampling, "", message, "token", 4)


def inquiry(text, use="yes"):
    return detecting.Inquiry(text, DEMO_KEY, DISTILGPT2, (disc.TokenScheme(),), use)


def test_everything_crosses_the_process_boundary(space):
    # So warm, the model does not fall into a loop, whatever its first words are.
    *_, last = writing.write(order(Sampling(10, temperature=1.3, seed=0, until_read=True)), explain=True, live=True)
    assert last.result.readable
    assert detecting.detect(inquiry(last.text)).message == "hi"
    assert list(trials.find_choice(order(Sampling())))[-1].probabilities.sum() == pytest.approx(1)
    assert len(space.reserved) == 3
    with pytest.raises(ValueError, match="0 bytes"):
        list(writing.write(order(Sampling(), "")))
    assert isinstance(space.crossings[-1], ValueError)
    detecting.detect(inquiry(last.text, "no"))
    assert len(space.reserved) == 4


def test_the_lessons_and_the_search_for_the_model_cross_it_too(space):
    assert list(trials.write_pair(order(Sampling(6))))[-1].tokens == 6
    assert list(trials.write_and_estimate(order(Sampling(6))))[-1].tokens == 6
    assert not detecting.detect(HOST.open_inquiry(HUMAN[:200], "", None, None, 1e-3, "yes")).watermarked
    assert len(space.reserved) >= 3


def test_a_request_reserves_what_it_needs():
    writes = [
        order(Sampling(10)),
        order(Sampling(200)),
        order(Sampling(200, with_model=True, until_read=True)),
        order(Sampling(200, until_read=True), "x" * 32),
    ]
    reads = [inquiry(text) for text in (HUMAN[:300], HUMAN[:3000], HUMAN * 20)]
    for seconds in (list(map(writing._gpu_seconds, writes)), list(map(detecting._gpu_seconds, reads))):
        assert seconds == sorted(set(seconds))
        assert seconds[0] < 10 < 20 < seconds[-1] <= 60


def test_a_text_that_outruns_its_time_is_kept_and_the_remedy_named(space, monkeypatch):
    monkeypatch.setattr(zero_gpu, "seconds_for", lambda **_: 0)
    updates = []
    with pytest.raises(OSError, match="A greater length"):
        for update in writing.write(order(Sampling(50, 50, seed=0))):
            updates.append(update)
    assert updates[-1].tokens == 1
