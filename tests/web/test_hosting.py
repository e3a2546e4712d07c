"""The server as a host runs it, through `gradio_client`."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from gradio_client.exceptions import AppError

import disc
from disc.models.presets import CHAT_MODEL
from disc.web import limits
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import detecting
from tests.server import connect, running_app
from tests.support import DISTILGPT2, GPT2, HUMAN, ROOT, toy_text

HOST_KEY = "hunter2-the-hosts-key"


@pytest.fixture(scope="module")
def app(tmp_path_factory, model_folder):
    folder = tmp_path_factory.mktemp("app")
    (folder / "key").write_text(f"{HOST_KEY}\n")
    variables = {"DISC_KEY_FILE": str(folder / "key"), "DISC_MODEL": str(model_folder), "DISC_MODELS": DISTILGPT2}
    with running_app(folder / "log", **variables) as app:
        yield app
        assert "stands for the host's secret key" in app.log.read_text()
        assert "hunter2" not in app.log.read_text()
        assert "Traceback" not in app.log.read_text()


@pytest.fixture(scope="module")
def client(app):
    return connect(app.url)


def test_only_the_two_endpoints_are_named(client):
    assert set(client.view_api(return_format="dict")["named_endpoints"]) == {"/generate", "/detect"}


def test_the_documented_client_code_runs(app):
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/hosting.md").read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec(code.replace("http://127.0.0.1:7860", app.url), names)
    assert names["found"]["message"] == "hello"


def test_a_blank_key_is_the_hosts_and_it_shows_nowhere(app, client, model_folder):
    job = client.submit("Once upon a time", "hi", max_new_tokens=30, seed=0, api_name="/generate")
    written = job.result()
    assert len(job.outputs()) > 1
    assert written == disc.Writer(f"{HOST_KEY}\n", model_folder).generate(
        "Once upon a time", "hi", max_new_tokens=30, seed=0
    ).to_dict() | {name: pytest.approx(written[name], rel=1e-3) for name in ("entropy", "log10_p")}
    found = client.predict(written["text"], curves=True, api_name="/detect")
    assert found["message"] == "hi"
    assert not client.predict(written["text"], DEMO_KEY, api_name="/detect")["watermarked"]
    pages = [
        httpx.get(app.url + path).text for path in ("/", "/config", "/gradio_api/info", "/gradio_api/openapi.json")
    ]
    assert "the host's secret key" in pages[1]
    assert "hunter2" not in json.dumps([pages, job.outputs(), found])


def test_an_id_is_written_and_named_under_an_old_key(client):
    options = {"scheme": "id", "list_size": 2, "max_new_tokens": 20, "seed": 0}
    text = client.predict("Go", "x" * 36, "the old key", **options, api_name="/generate")["text"]
    found = client.predict(text, among=[7, "x" * 36], old_keys=["the old key"], api_name="/detect")
    assert (found["message"], found["key_id"]) == ("x" * 36, found["checked"]["key_ids"][1])
    for bad, words in [({"among": []}, "empty"), ({"among": [0] * 20_001}, "limit here"), ({"old_keys": "a"}, "list")]:
        with pytest.raises(Exception, match=words):
            client.predict(text, **bad, api_name="/detect")


def test_with_model_is_the_readers_answer(client, model_folder):
    written = client.predict("Go", "hi", max_new_tokens=5, seed=0, with_model=True, api_name="/generate")
    found = client.predict(written["text"], model=str(model_folder), api_name="/detect")
    expected = disc.Reader(f"{HOST_KEY}\n", model_folder).detect(written["text"]).log10_p
    assert (found["message"], found["log10_p"], written["log10_p"]) == ("hi", *[pytest.approx(expected, abs=0.01)] * 2)
    [note, *_] = client.predict(HUMAN[:300], model=GPT2, with_model=True, api_name="/detect")["notes"]
    assert note.startswith("The model gpt2 does not run on this host")


@pytest.mark.parametrize(
    ("route", "values", "answer"),
    [
        ("generate", ["Go", "hi", "", "token", 4, 5, False, 1.0, 0, 1.0, 0, ""], '"tokens": 5'),
        ("detect", ["Some text", "", "", 4, 0.001, "", False, ""], '"outcome": "none"'),
        ("generate", ["Go", "hi", None, None, None, 5, *[None] * 13], '"readable": true'),
        ("detect", ["Some text", *[None] * 13], '"fpr": 0.001'),
    ],
)
def test_a_posted_list_may_be_short_or_hold_nulls(app, route, values, answer):
    url = f"{app.url}/gradio_api/call/{route}"
    event = httpx.post(url, json={"data": values}, timeout=60).json()["event_id"]
    assert answer in httpx.get(f"{url}/{event}", timeout=60).text.split("event: complete")[1]


def test_a_number_too_large_for_javascript_keeps_its_digits(client):
    text = toy_text(disc.Watermark("key", GPT2), 2**70 + 1, tokens=250)
    found = client.predict(text, "key", api_name="/detect")
    assert (found["message"], found["message_type"]) == (str(2**70 + 1), "integer")
    assert [mark["message"] for mark in found["marks"]] == [str(2**70 + 1)]


@pytest.mark.parametrize(
    ("endpoint", "arguments", "words"),
    [
        ("/detect", {"text": "a" * (limits.TEXT_CHARACTERS + 1)}, "limit here is 500,000"),
        ("/detect", {"text": "a", "model": "someone/else"}, "does not offer"),
        ("/detect", {"text": ["a"]}, "must be text"),
        ("/detect", {"text": "a", "message_bits": 40}, "0 to 16"),
        ("/detect", {"text": "a", "fpr": 10**400}, "fpr must lie strictly between 0 and 1"),
        ("/generate", {"prompt": "a", "message": "hi", "top_p": 10**400}, "top_p must be a number from"),
        ("/generate", {"prompt": "a" * 8001, "message": "hi"}, "limit here is 8,000"),
        ("/generate", {"prompt": "a", "message": "hi", "max_new_tokens": 1001}, "1 to 1,000"),
        ("/generate", {"prompt": "a", "message": "hi", "model": GPT2}, "does not offer"),
        ("/generate", {"prompt": "a", "message": "hi", "system": "a" * 10_001}, "limit here is 10,000"),
        ("/generate", {"prompt": "a", "message": "hi", "system": "Be brief."}, "no chat template"),
        ("/detect", {"text": "a", "template_options": {"chat_template": "{{ 7 }}"}}, "no template option"),
        ("/generate", {"prompt": "a", "message": ""}, "0 bytes"),
    ],
)
def test_limits_are_enforced_on_the_server(client, endpoint, arguments, words):
    with pytest.raises(AppError, match=words):
        client.predict(**arguments, api_name=endpoint)


def test_text_up_to_the_limit_is_checked(client):
    text = toy_text(disc.Watermark("key", GPT2), "needle")
    padded = f"{text} {HUMAN * 200}"[: limits.TEXT_CHARACTERS]
    assert len(padded) == limits.TEXT_CHARACTERS
    assert client.predict(padded, "key", with_model=False, api_name="/detect")["message"] == "needle"


def test_an_upload_over_the_limit_is_refused(app):
    response = httpx.post(f"{app.url}/gradio_api/upload", files={"files": b"a" * (limits.UPLOAD_BYTES + 1)})
    assert response.status_code == 413


def test_a_classroom_of_thirty(app):
    def pupil(number):
        # Thirty clients start in this one process, and on a busy machine the default of 5 s would time them.
        client = connect(app.url, httpx_kwargs={"timeout": 120})
        key, message = f"key {number}", f"{number:02}"
        written = client.predict(
            "Today", message, key, max_new_tokens=10, seed=number, with_model=False, api_name="/generate"
        )
        own, neighbours = (
            client.predict(written["text"], each, with_model=False, api_name="/detect")
            for each in (key, f"key {number + 1}")
        )
        client.close()
        return written["message"], own["message"], neighbours["message"]

    with ThreadPoolExecutor(30) as pool:
        assert list(pool.map(pupil, range(30))) == [(f"{number:02}", f"{number:02}", None) for number in range(30)]


def test_detection_does_not_wait_behind_generation(app, client):
    jobs = [
        client.submit("Go", "x" * 32, max_new_tokens=900, seed=0, model=DISTILGPT2, api_name="/generate")
        for _ in range(3)
    ]
    # The jobs reach the queue in any order, so wait for whichever starts.
    while not any(job.outputs() or job.done() for job in jobs):
        time.sleep(0.05)
    assert connect(app.url).predict(HUMAN[:500], with_model=False, api_name="/detect")["outcome"] == "none"
    assert not all(job.done() for job in jobs)
    for job in jobs:
        job.cancel()


@pytest.mark.slow
def test_a_full_queue_refuses_clearly(tmp_path):
    with running_app(tmp_path / "log", DISC_MODEL=DISTILGPT2) as app, httpx.Client(base_url=app.url) as http:
        request = {"data": ["Go", "x" * 32, "", "token", 4, 1000, True, 1.0, 0, 1.0, 0, ""]}
        # Few sessions, since Gradio copies the whole page for each. Each has its own address, as a proxy would say.
        answers = [
            http.post(
                "/gradio_api/call/generate",
                json=request | {"session_hash": f"{number % 5}"},
                headers={"X-Forwarded-For": f"127.0.0.{1 + number % 5}"},
            )
            for number in range(limits.QUEUE_LENGTH + 10)
        ]
    assert all(answer.status_code == 200 for answer in answers[: limits.QUEUE_LENGTH])
    assert (answers[-1].status_code, "Queue is full: 200" in answers[-1].text) == (503, True)


def test_the_limits_leave_room_for_a_teachers_copies_and_a_class_at_one_address():
    assert limits.COPIES < limits.REQUESTS_OF_A_VISITOR < limits.REQUESTS_OF_AN_ADDRESS - 3 * 30
    assert limits.REQUESTS_OF_AN_ADDRESS < limits.QUEUE_LENGTH


def test_the_hosts_models_and_key(monkeypatch):
    monkeypatch.setenv("DISC_MODEL", "first")
    monkeypatch.setenv("DISC_MODELS", "second, first,")
    host = Host.from_environment(key="hunter2")
    assert (host.models, host.key(" "), host.key("mine ")) == (("first", "second"), "hunter2", "mine")
    blank, typed = (host.write_request(None, "Go", key, "hi", "token", 4) for key in ("", "1234"))
    assert "hunter2" not in repr([host, blank])
    assert (blank.notes, "easy to guess" in typed.notes[0]) == ((), True)
    assert Host.from_environment().key_name("") == "the public demo key"


def test_the_page_starts_on_the_chat_model(monkeypatch):
    for name in ("DISC_MODEL", "DISC_MODELS"):
        monkeypatch.delenv(name, raising=False)
    for host in (Host.from_environment(), Host.from_environment([""])):
        assert CHAT_MODEL in host.models[:2]
    assert Host.from_environment(["mine", "other"]) == Host(("mine", "other"))


def test_a_model_that_cannot_load_leaves_detection_without_it(tmp_path, tokenizer):
    tokenizer.save_pretrained(tmp_path)
    host, text = Host((str(tmp_path),)), toy_text(disc.Watermark("key", GPT2), "hi")

    def detect(text, use):
        found = detecting.detect(host.detect_request(text, "key", None, 4, 1e-3, use))
        return found.message, found.notes[0].split(",")[0].replace(f" {tmp_path.name}", "")

    assert detect(text, "if needed") == ("hi", "The model has not loaded yet")
    assert detect(HUMAN[:300], "if loaded") == (None, "The model has not loaded yet")
    assert detect(HUMAN[:300], "if needed") == (None, "The model could not be loaded")
    assert detect(text, "yes") == ("hi", "The model could not be loaded")
