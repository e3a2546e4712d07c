"""Against the real `spaces` package: its wrappers, its fork and its errors. Its scheduler and CUDA are stand-ins."""

import importlib
import multiprocessing
import os
import sys
import textwrap
from dataclasses import dataclass, field, replace
from unittest.mock import Mock

import gradio as gr
import httpx
import pytest
from gradio.context import LocalContext

import disc
from disc.models import loading
from disc.models.presets import CHAT_MODEL, LARGE_CHAT_MODEL
from disc.text.vocabulary import load_vocabulary
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import detecting, fetching, lesson_tasks, uploads, writing, zero_gpu
from tests.server import connect
from tests.support import DISTILGPT2, GPT2, HUMAN, SET_LENGTH, chain_model, toy_text

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="`spaces` reads /proc."),
    pytest.mark.filterwarnings("ignore:.*(Nvidia driver|Gradio app Queue|use of fork)"),
]
HOST = Host((LARGE_CHAT_MODEL, CHAT_MODEL, GPT2), engine="torch")
DEMO = disc.Watermark(DEMO_KEY, GPT2)
# Hugging Face's proxy names the visitor in this header.
VISITOR = {"x-ip-token": "header.e30.signature"}
UNMARKED = textwrap.fill(HUMAN[:200], 60)


def out_of_quota(left, wait):
    return lambda: httpx.Response(429, json={"left": left, "wait": wait})


def timed_out_in_line():
    return httpx.Response(200, headers={"content-type": "text/event-stream"}, content=iter([b"event: failed\n\n"]))


def unreachable():
    raise httpx.ConnectError("Connection refused")


@dataclass
class Scheduler:
    """Answers the client of `spaces` in this process. It grants each run, unless it has a `refusal` to give."""

    refusal: object = None
    reserved: list = field(default_factory=list)
    visitors: list = field(default_factory=list)

    def answer(self, request):
        if request.url.path != "/schedule":
            return httpx.Response(200)
        self.reserved.append(int(request.url.params["durationSeconds"]))
        self.visitors.append(request.url.params.get("token"))
        granted = {"idle": True, "nvidiaIndex": 0, "nvidiaUUID": "gpu", "allowToken": "allowed"}
        return self.refusal() if self.refusal else httpx.Response(200, json=granted)


@pytest.fixture(scope="module")
def models(tokenizer):
    return {name: loading.load_model(chain_model(seed=seed), tokenizer) for seed, name in enumerate(HOST.models)}


@pytest.fixture
def offered(monkeypatch, models):
    """The host's three models are loaded, as on ZeroGPU."""
    for name, model in models.items():
        monkeypatch.setitem(loading._entries, (name, HOST.engine), loading._Entry(model))
    monkeypatch.setattr(fetching, "_loads", {})
    monkeypatch.setattr(fetching, "load_vocabulary", lambda _: load_vocabulary(GPT2))


@pytest.fixture
def space(monkeypatch, offered):
    """The tasks as their modules define them on ZeroGPU. Gives the scheduler."""
    # All its calls to CUDA are in this module.
    monkeypatch.setitem(sys.modules, "spaces.zero.torch", Mock(size=lambda: 0))
    from spaces.config import Config
    from spaces.zero import api, client, utils

    scheduler = Scheduler()
    connection = httpx.Client(base_url="http://scheduler.invalid", transport=httpx.MockTransport(scheduler.answer))
    monkeypatch.setattr(client, "api_client", lambda: api.APIClient(connection))
    monkeypatch.setattr(utils, "self_cgroup_device_path", lambda: "/")
    monkeypatch.setattr(Config, "zero_gpu", True)
    monkeypatch.setattr(zero_gpu, "ACTIVE", True)
    for module in (writing, detecting, lesson_tasks):
        for name, value in vars(module).items():
            monkeypatch.setitem(vars(module), name, value)  # So that the reload is undone.
        importlib.reload(module)
    others, visit = set(multiprocessing.active_children()), LocalContext.request.set(gr.Request(headers=VISITOR))
    yield scheduler
    LocalContext.request.reset(visit)
    for worker in set(multiprocessing.active_children()) - others:
        worker.kill()


def write_request(length=200, message="hi", **options):
    options = SET_LENGTH | {"max_new_tokens": length} | options
    return HOST.write_request(GPT2, "Go", "", message, "token", 4, **options)


def check(text):
    return list(detecting.stream(HOST.open_detect_request(text, "", None, None, 1e-3, "if needed")))[-1]


def test_writing_and_the_lessons_cross_to_the_worker_and_back(space):
    *_, last = writing.write(write_request(10, seed=0, until_read=True), explain=True, live=True)
    assert last.result.readable
    *_, more = writing.write(replace(write_request(5), go_on_from=last.result))
    assert (more.tokens, more.text.startswith(last.text)) == (last.tokens + 5, True)
    assert list(lesson_tasks.find_choice(write_request()))[-1].probabilities.sum() == pytest.approx(1)
    assert list(lesson_tasks.write_pair(write_request(6, min_new_tokens=6)))[-1].tokens == 6
    assert list(lesson_tasks.write_and_estimate(write_request(6, min_new_tokens=6)))[-1].tokens == 6
    assert space.visitors == 5 * [VISITOR["x-ip-token"]]
    with pytest.raises(ValueError, match="0 bytes"):
        list(writing.write(write_request(message="")))


def test_one_run_serves_all_models_and_views_and_gives_the_verdict_of_any_other_host(space, models, monkeypatch):
    written = disc.Writer(DEMO_KEY, models[CHAT_MODEL]).generate("Go", "Ada", max_new_tokens=110, seed=0, **SET_LENGTH)
    texts = [textwrap.fill(written.text, 60), UNMARKED]
    marked, unmarked = found = list(map(check, texts))
    assert (marked.with_model, marked.tokenizer, unmarked.checked.models) == (True, CHAT_MODEL, HOST.models)
    assert len(space.reserved) == len(texts)
    assert max(space.reserved) <= 10

    monkeypatch.setattr(zero_gpu, "ACTIVE", False)
    monkeypatch.setattr(detecting, "_search_on_gpu", None)
    assert [check(text).to_dict() for text in texts] == [each.to_dict() for each in found]


def test_a_conclusive_verdict_takes_no_run_but_unexplained_text_beside_it_does(space):
    space.refusal, text = out_of_quota(0, 0), toy_text(DEMO, "hi", tokens=100)
    found = check(textwrap.fill(text, 60))
    assert (found.message, space.reserved) == ("hi", [])
    assert "none of your GPU quota" in found.notes[0]
    found = check(f"{text}\n\n{HUMAN[:900]}")
    assert (found.message, len(space.reserved)) == ("hi", 1)
    assert "runs on Hugging Face are used up" in found.notes[0]


@pytest.mark.parametrize(
    ("refusal", "words"),
    [
        (out_of_quota(3, 9000), "it has 3 left. Try again in 3 hours"),
        (out_of_quota(0, 86400.5), "Try again in 25 hours"),
        (out_of_quota(0, 90), "Try again in 2 minutes"),
        (out_of_quota(100, 0), "runs on Hugging Face are used up for now. Try again later"),
        (out_of_quota(100, -1), "at once. Try a shorter text"),
        (timed_out_in_line, "no GPU free. Try again in a minute"),
        (lambda: httpx.Response(401), "Reload the page"),
        (lambda: httpx.Response(500), "The GPU failed"),
        (unreachable, "The GPU failed"),
    ],
)
def test_a_refusal_keeps_the_plain_verdict_and_is_explained_in_plain_text(space, refusal, words):
    space.refusal = refusal
    found = check(toy_text(DEMO, "hi", tokens=16))
    assert (found.watermarked, found.checked.models, len(space.reserved)) == (True, (), 1)
    with pytest.raises(OSError, match=words) as error:
        list(writing.write(write_request()))
    assert found.notes[0].startswith("The text was checked without the model.")
    assert words in found.notes[0]
    assert not any(markup in f"{found.notes[0]} {error.value}" for markup in ("<", "](", "http"))


@pytest.mark.parametrize("failure", [lambda *_: 1 / 0, lambda *_: os._exit(1)], ids=["raises", "is ended"])
def test_a_worker_that_fails_leaves_the_plain_verdict(space, monkeypatch, failure):
    monkeypatch.setattr(detecting, "expectation_of", failure)
    found = check(toy_text(DEMO, "hi", tokens=16))
    assert found.watermarked
    assert "The GPU failed" in found.notes[0]


@pytest.mark.parametrize(("refusal", "words"), [(None, "share one GPU run"), (out_of_quota(0, 0), "used up")])
def test_files_and_their_cells_ask_once(space, tmp_path, refusal, words):
    space.refusal, table = refusal, tmp_path / "answers.csv"
    answers = [*(HUMAN[start : start + 90] for start in (0, 100, 200)), toy_text(DEMO, "hi", tokens=100)]
    table.write_text("Name,Answer\n" + "".join(f'Ada,"{" ".join(answer.split())}"\n' for answer in answers))
    settings = HOST.open_detect_request("", "", None, None, 1e-3, "if needed")
    run = uploads.FileRun([uploads.Upload(table.name, table)], settings, None, each_row=True)
    run.start().result()
    assert len(space.reserved) == 1
    assert [entry.outcome for entry in run.entries] == ["none", "none", "none", "read"]
    assert [words in entry.notes[0] for entry in run.entries] == [bool(refusal), True, True, False]


def test_the_endpoints_spend_the_callers_quota_and_say_when_it_is_gone(site, space):
    loading.load_model(DISTILGPT2, engine=Host.engine)
    client = connect(site.url, headers=VISITOR)
    assert client.predict(UNMARKED, with_model=True, api_name="/detect")["checked"]["models"] == [DISTILGPT2]
    space.refusal = out_of_quota(1, 60)
    assert "GPU quota" in client.predict(UNMARKED, with_model=True, api_name="/detect")["notes"][0]
    with pytest.raises(Exception, match=r"^Your GPU quota .* Try again in 2 minutes"):
        client.predict("Go", "hi", api_name="/generate")
    assert space.visitors == 3 * [VISITOR["x-ip-token"]]


def test_a_request_reserves_what_it_needs_and_a_check_fits_a_small_quota(space):
    space.refusal = out_of_quota(0, 0)
    for words in (20, 300, 6000):
        check("A title\n" + textwrap.fill(" ".join((HUMAN.split() * 40)[:words]), 60))
    writes = [
        write_request(10),
        write_request(200),
        write_request(200, with_model=True, until_read=True),
        write_request(200, "x" * 32, until_read=True),
    ]
    for seconds, most in [(list(map(writing._gpu_seconds, writes)), 60), (space.reserved, 21)]:
        assert seconds == sorted(set(seconds))
        assert seconds[0] < 10 < 15 < seconds[-1] <= most


def test_work_that_outruns_its_time_is_kept_and_the_remedy_named(space, monkeypatch):
    monkeypatch.setattr(zero_gpu, "deadline", lambda _: 0)
    *_, last = writing.write(write_request(50, seed=0))
    assert (last.tokens, last.result.ended_by, "GPU time" in last.warnings[0]) == (1, "limit", True)
    monkeypatch.setattr(detecting, "_SHARE_OF_A_RUN_FOR_READING", 0)
    found = check(UNMARKED)
    assert found.checked.models == ()
    assert "had no time left in this GPU run" in found.notes[0]
