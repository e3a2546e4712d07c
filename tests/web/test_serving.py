"""Many visitors on one engine. The page runs in this process, and the tests can hold the engine still."""

import re
import threading
import time
from contextlib import ExitStack
from types import SimpleNamespace

import gradio as gr
import httpx
import pytest
from gradio_client.exceptions import AppError
from gradio_client.utils import QueueError
from playwright.sync_api import expect

import disc
from disc.core.cancelling import Cancelled, cancelled_when, raise_if_cancelled
from disc.detection.search import Search
from disc.models import loading
from disc.models.onnx import conversion, store
from disc.web import launch, limits
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import detecting, jobs, visitors, writing
from tests.server import connect, free_port
from tests.support import HUMAN, SET_LENGTH, wait_until


def open_page(name):
    return launch(Host((name,)), server_port=free_port(), prevent_thread_lock=True, quiet=True)


@pytest.fixture(scope="module")
def url(llama_folder):
    page = open_page(llama_folder)
    yield page.local_url
    page.close()


@pytest.fixture
def held(llama_folder, monkeypatch):
    """The engine does nothing until `go` is called."""
    model, gate = loading.load_model(llama_folder, engine="onnx"), threading.Event()
    run = model._scheduler._run
    monkeypatch.setattr(model._scheduler, "_run", lambda *all: gate.wait(200) and run(*all))
    yield SimpleNamespace(model=model, go=gate.set)
    gate.set()
    wait_until(lambda: not (writing._QUEUE._jobs or detecting._QUEUE._jobs or model._cache.lengths))


def submit(client, seed, tokens=20):
    """It returns once the request has its place."""
    semaphore = writing._QUEUE._semaphore
    before = len(semaphore._granted + semaphore._waiting)
    job = client.submit("Go", "hi", max_new_tokens=tokens, **SET_LENGTH, seed=seed, api_name="/generate")
    wait_until(lambda: len(semaphore._granted + semaphore._waiting) > before)
    return job


def has_place(job, place):
    return wait_until(lambda: job.outputs() and job.outputs()[-1]["place"] == place)


def test_cancelling_ends_that_request_alone_even_while_the_engine_is_busy(url, held, monkeypatch):
    monkeypatch.setattr(held.model, "rows", 3)  # Of which one visitor may have two.
    client = connect(url, httpx_kwargs={"timeout": 100})
    stopped, running, gone, waiting = jobs = [submit(client, seed) for seed in range(4)]
    assert all(has_place(job, place) for job, place in zip(jobs, (0, 0, 1, 2), strict=True))
    for job in (gone, stopped):
        job.cancel()
    assert has_place(waiting, 1)
    held.go()
    alone = [
        disc.Writer(DEMO_KEY, held.model).generate("Go", "hi", max_new_tokens=20, seed=n, **SET_LENGTH).text
        for n in (1, 3)
    ]
    assert [running.result(100)["text"], waiting.result(100)["text"]] == alone
    assert not any(update["tokens"] for job in (gone, stopped) for update in job.outputs())


def test_long_texts_wait_for_memory(url, held, monkeypatch):
    monkeypatch.setattr(limits, "BYTES_FOR_FIRST_TOKENS", 250 * held.model.bytes_per_token)
    jobs = [submit(client := connect(url), 0, tokens) for tokens in (100, 20, 200, 20)]
    assert all(has_place(job, place) for job, place in zip(jobs, (0, 0, 1, 2), strict=True))
    with pytest.raises(AppError, match="The prompt is too long"):
        client.predict("a b " * 1500, "hi", api_name="/generate")
    held.go()
    assert [job.result(100)["tokens"] for job in jobs] == [100, 20, 200, 20]


def test_a_text_that_outgrows_its_memory_pauses_and_goes_on_unchanged(url, held, monkeypatch):
    monkeypatch.setattr(limits, "FIRST_TOKENS", 30)
    client = connect(url)
    with writing._LONG_TEXTS.joined(1):
        long, short = submit(client, 0, 60), submit(client, 1, 30)
        held.go()
        assert has_place(long, 1)
        assert (long.outputs()[-1]["tokens"], short.result(100)["tokens"]) == (30, 30)
    alone = disc.Writer(DEMO_KEY, held.model).generate("Go", "hi", max_new_tokens=60, seed=0, **SET_LENGTH)
    assert long.result(100)["text"] == alone.text


def test_a_full_queue_refuses_clearly_and_plain_detection_waits_for_nobody(url, held, monkeypatch):
    monkeypatch.setattr(limits, "QUEUE_LENGTH", 5)
    client = connect(url)
    jobs = [submit(client, seed) for seed in range(5)]
    jobs += [client.submit(HUMAN[:300], with_model=True, api_name="/detect") for _ in range(5)]

    def told():
        return [unit.desc for job in jobs[5:] for unit in job.status().progress_data or ()]

    wait_until(lambda: "number 2 in line" in str(told()))
    with pytest.raises(QueueError):
        client.predict("Go", "hi", api_name="/generate")
    with pytest.raises(AppError, match="Queue is full: 5 requests"):
        client.predict("Some text", with_model=True, api_name="/detect")
    assert client.predict(HUMAN[:500], with_model=False, api_name="/detect")["outcome"] == "none"
    assert not any(job.done() for job in jobs)
    held.go()
    assert all(job.result(100) for job in jobs)


def test_visitors_take_turns_and_each_has_a_limit(url, held, visit, monkeypatch):
    monkeypatch.setattr(held.model, "rows", 4)
    monkeypatch.setattr(limits, "REQUESTS_OF_A_VISITOR", 5)
    monkeypatch.setattr(limits, "REQUESTS_OF_AN_ADDRESS", 7)
    greedy, second, third = (connect(url) for _ in range(3))
    jobs = [submit(greedy, seed) for seed in range(5)]
    with pytest.raises(QueueError):
        greedy.predict("Some text", api_name="/detect")
    jobs += [submit(second, 0), submit(third, 0)]
    assert all(has_place(job, place) for job, place in zip(jobs, (0, 0, 0, 2, 3, 0, 1), strict=True))

    def ask_from(address):
        """Uvicorn believes a proxy on its own machine."""
        return httpx.post(f"{url}gradio_api/call/detect", json={"data": ["Hi"]}, headers={"X-Forwarded-For": address})

    refused = ask_from("127.0.0.1")
    assert (refused.status_code, "at one address is 7 requests" in refused.text) == (503, True)
    assert ask_from("127.0.0.2").status_code == 200
    me = visit(url)
    me.press("Generate")
    me.sees("generation-status", "at one address is 7 requests")
    held.go()
    assert all(job.result(100) for job in jobs)


def test_simulations_wait_in_turn_too():
    served, gate = [], threading.Event()
    with visitors.FairBlocks(analytics_enabled=False) as page:

        def work(name: str) -> None:
            served.append(name)
            gate.wait(100)

        gr.api(work, api_name="work", **limits.COUNT_LANE)
    page.serve_in_turn()
    page.launch(server_port=free_port(), prevent_thread_lock=True, quiet=True)
    for name in "aaaabb":
        httpx.post(f"{page.local_url}gradio_api/call/work", json={"data": [name], "session_hash": name})
        wait_until(lambda: served)
    gate.set()
    wait_until(lambda: len(served) == 6)
    page.close()
    assert "".join(served) == "ababaa"


def test_a_stopped_prompt_is_read_no_further(url, held, monkeypatch):
    pieces, run = [], held.model._scheduler._run
    monkeypatch.setattr(held.model._scheduler, "_run", lambda *all: pieces.append(all[1][0]) or run(*all))
    conditions = []
    monkeypatch.setattr(jobs, "cancelled_when", lambda when: conditions.append(when) or cancelled_when(when))
    job = connect(url).submit("a b " * 500, "hi", api_name="/generate")
    wait_until(lambda: pieces and job.outputs())
    [is_abandoned] = conditions
    job.cancel()
    wait_until(is_abandoned)
    held.go()
    wait_until(lambda: not writing._QUEUE._jobs)
    assert len(pieces) == 1


@pytest.mark.parametrize("way", ["cancel", "hang up"])
def test_a_check_that_nobody_waits_for_ends_and_the_next_sees_its_place(url, visit, monkeypatch, way):
    def endless(search, hypothesis, *more):
        while "endless" in search._text:
            begun.set()
            raise_if_cancelled()
            time.sleep(0.01)
        test(search, hypothesis, *more)

    me, begun, test = visit(url), threading.Event(), Search._test
    me.wait_until_idle()
    monkeypatch.setattr(Search, "_test", endless)
    monkeypatch.setattr(limits, "CHECKS_AT_ONCE", 1)
    with ExitStack() as waiting:
        if way == "cancel":
            job = connect(url).submit("An endless text", api_name="/detect")
            waiting.callback(job.cancel)
        else:
            event = httpx.post(f"{url}gradio_api/call/detect", json={"data": ["An endless text"]}).json()["event_id"]
            waiting.enter_context(httpx.stream("GET", f"{url}gradio_api/call/detect/{event}"))
        assert begun.wait(100)
        me.field("suspect").fill(HUMAN[:300])
        me.sees("verdict", "Other texts are being checked. You are number 1 in line")
    me.sees("verdict", "No watermark found")


def test_a_search_ends_at_its_next_step_once_it_is_cancelled(watermark, monkeypatch):
    tests, test = [], Search._test
    monkeypatch.setattr(Search, "_test", lambda *all: tests.append(1) or test(*all))
    with pytest.raises(Cancelled), cancelled_when(lambda: bool(tests)):
        watermark.detect(HUMAN)
    assert len(tests) == 1


def test_a_client_that_does_not_listen_holds_no_row(held, llama_folder):
    held.go()
    request = Host((llama_folder,)).write_request(None, "Go", "", "hi", "token", 4, max_new_tokens=300, **SET_LENGTH)
    updates = writing.write(request)
    next(updates)
    wait_until(lambda: not writing._QUEUE._jobs)
    assert list(updates)[-1].result.tokens == 300


def test_a_visitor_sees_their_place_and_stop_gives_it_up(url, held, visit, monkeypatch):
    monkeypatch.setattr(held.model, "rows", 1)
    first, me, behind = submit(connect(url), 0), visit(url), visit(url)
    for place, visitor in enumerate((me, behind), start=1):
        visitor.press("Generate")
        visitor.sees("generation-status", f"You are number {place} in line")
    me.press("Stop")
    behind.sees("generation-status", "You are number 1 in line")
    held.go()
    behind.sees("generation-status", "The message is in")
    assert first.result(100)["tokens"] == 20
    expect(me.field("suspect")).to_have_value("")
    me.sees("generation-status", "Stopped.")


def test_the_page_opens_while_the_model_is_converted(llama_folder, tmp_path, visit, monkeypatch):
    def convert(name, folder, report):
        report("rounding its weights", 0.5)
        assert finish.wait(200)
        return conversion.convert(name, folder)

    finish = threading.Event()
    monkeypatch.setenv("DISC_CACHE", str(tmp_path))
    monkeypatch.setattr(loading, "_entries", {})
    monkeypatch.setattr(store, "_run_conversion", convert)
    page = open_page(llama_folder)
    me, onlooker = visit(page.local_url), visit(page.local_url)
    me.press("Generate")
    for visitor, place in ((me, "generation-status"), (onlooker, "engine")):
        visitor.sees(place, re.compile("is being converted.*50%, rounding its weights"))
    finish.set()
    me.sees("generation-status", "The message is in")
    onlooker.sees("engine", re.compile("runs on ONNX Runtime with 8-bit weights.*nats a token"))
    for visitor in (me, onlooker):
        visitor.page.close()
    page.close()


def test_the_endpoints_take_a_whole_chat(url, llama_folder):
    chat = [{"role": role, "content": "Go"} for role in ("user", "assistant", "user")]
    asked, sampling = (
        {"system": "A", "template_options": {"mood": 1}},
        {"min_p": 0.2, "max_new_tokens": 200, "until_read": False, "seed": 0},
    )
    client, model = connect(url), loading.load_model(llama_folder, engine="onnx")
    for prompt, options in [(chat, asked), ("Go", {"chat": False})]:
        text = client.predict(prompt, "hi", **options, **sampling, api_name="/generate")["text"]
        assert text == disc.Writer(DEMO_KEY, model).generate(prompt, "hi", **options, **sampling).text
        found = client.predict(text, prompt=prompt, **options, model=llama_folder, api_name="/detect")
        assert found == disc.Reader(DEMO_KEY, model).detect(text, prompt=prompt, **options).to_dict(curves=False)
