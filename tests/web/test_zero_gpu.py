"""Against a stand-in for `spaces.GPU`, which pickles what crosses to its worker."""

import importlib
import pickle
import sys
from types import SimpleNamespace

import pytest

import disc
from disc.models.sampling import Sampling
from disc.web import requests
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import detecting, lesson_tasks, writing, zero_gpu
from tests.support import DISTILGPT2, HUMAN

pytestmark = pytest.mark.slow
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
    before = {module: dict(vars(module)) for module in (writing, detecting, lesson_tasks)}
    for module in before:
        importlib.reload(module)
    yield SimpleNamespace(crossings=crossings, reserved=reserved)
    for module, names in before.items():
        vars(module).update(names)


def write_request(sampling, message="hi"):
    return HOST.write_request(None, "Go", sampling, "", message, "token", 4)


def detect_request(text, use="yes"):
    return requests.DetectRequest(text, DEMO_KEY, (DISTILGPT2,), (disc.TokenScheme(),), (DISTILGPT2,), model_use=use)


def test_everything_crosses_the_process_boundary(space):
    # So warm, the model does not fall into a loop, whatever its first words are.
    *_, last = writing.write(
        write_request(Sampling(10, temperature=1.3, seed=0, until_read=True)), explain=True, live=True
    )
    assert last.result.readable
    assert list(lesson_tasks.find_choice(write_request(Sampling())))[-1].probabilities.sum() == pytest.approx(1)
    assert len(space.reserved) == 2
    assert detecting.detect(detect_request(" ".join(last.text.split()))).message == "hi"
    assert len(space.reserved) == 3
    with pytest.raises(ValueError, match="0 bytes"):
        list(writing.write(write_request(Sampling(), "")))
    assert isinstance(space.crossings[-1], ValueError)
    detecting.detect(detect_request(last.text, "no"))
    assert len(space.reserved) == 4


def test_the_lessons_and_the_search_for_the_model_cross_it_too(space):
    assert list(lesson_tasks.write_pair(write_request(Sampling(6))))[-1].tokens == 6
    assert list(lesson_tasks.write_and_estimate(write_request(Sampling(6))))[-1].tokens == 6
    assert not detecting.detect(HOST.open_detect_request(HUMAN[:200], "", None, None, 1e-3, "yes")).watermarked
    assert len(space.reserved) >= 3


def test_a_request_reserves_what_it_needs():
    writes = [
        write_request(Sampling(10)),
        write_request(Sampling(200)),
        write_request(Sampling(200, with_model=True, until_read=True)),
        write_request(Sampling(200, until_read=True), "x" * 32),
    ]
    reads = [detecting._gpu_seconds("", "", range(tokens), None) for tokens in (60, 600, 4096)]
    assert detecting._gpu_seconds("", "", range(100_000), None) == reads[-1]
    for seconds in (list(map(writing._gpu_seconds, writes)), reads):
        assert seconds == sorted(set(seconds))
        assert seconds[0] < 10 < 15 < seconds[-1] <= 60


def test_a_text_that_outruns_its_time_is_kept_and_the_remedy_named(space, monkeypatch):
    monkeypatch.setattr(zero_gpu, "seconds_for", lambda **_: 0)
    updates = []
    with pytest.raises(OSError, match="A greater length"):
        for update in writing.write(write_request(Sampling(50, 50, seed=0))):
            updates.append(update)
    assert updates[-1].tokens == 1
