"""A real server, through the `openai` client."""

import json
import re

import httpx
import pytest
from openai import BadRequestError

from tests.support import ROOT
from tests.vllm_live.frequencies import compare, first_fork
from tests.vllm_live.server import KEY, MODEL, at_once

STORY = "Tell me a story about a fox who is afraid of the dark."


def text_of(answer):
    return answer.choices[0].message.content


def metric(server, name):
    return float(re.search(rf"^vllm:{name}\S* (\S+)", httpx.get(f"{server.url}/metrics").text, re.MULTILINE)[1])


def test_a_crowd_is_preempted_and_each_answer_carries_its_own_message(keyed, watermark, reader):
    token = [({"disc_message": f"{each:02x}c0ffee", "disc_message_type": "bytes"}) for each in range(10)]
    paper = [{"disc_message": each, "disc_scheme": "paper"} for each in range(6)]
    xargs, messages = [*token, *paper, None, None], [*(bytes([n, 0xC0, 0xFF, 0xEE]) for n in range(10)), *range(6)]
    before = metric(keyed, "num_preemptions_total")
    texts = at_once(lambda n: text_of(keyed.chat(STORY, 200, xargs[n], seed=n)), range(len(xargs)))
    assert metric(keyed, "num_preemptions_total") > before
    assert metric(keyed, "prefix_cache_hits_total") > 0
    assert "no record of its opening" not in keyed.log.read_text()

    for detector, least in ((reader, 15), (watermark, 9)):
        read = [detector.detect(text).message for text in texts]
        assert all(found in (None, message) for found, message in zip(read, [*messages, None, None], strict=True))
        assert sum(found is not None for found in read) >= least
    # The last to come are the first to be preempted.
    for n in (9, 15):
        assert text_of(keyed.chat(STORY, 200, xargs[n], seed=n)) == texts[n]


def test_each_answer_of_a_batch_is_traced_to_its_own_id(keyed, reader):
    ids = [f"customer-{number:04}" for number in range(1000)]
    xargs = [{"disc_message": each, "disc_scheme": "id"} for each in ids[:6]] + [{"disc_message": 7}, None]
    texts = at_once(lambda n: text_of(keyed.chat(STORY, 120, xargs[n], seed=n)), range(len(xargs)))
    assert [reader.detect(text, among=ids).message for text in texts] == [*ids[:6], 7, None]


def test_a_seed_gives_one_text_streamed_or_not_and_with_a_long_prompt_cached_or_not(keyed):
    prompt, xargs = "The fox lives in a wood by the sea. " * 20 + STORY, {"disc_message": "hi"}
    whole = text_of(keyed.chat(prompt, 40, xargs, seed=1))
    assert (
        "".join(each.choices[0].delta.content or "" for each in keyed.chat(prompt, 40, xargs, seed=1, stream=True))
        == whole
    )
    assert text_of(keyed.chat(prompt, 40, xargs, seed=2)) != whole


@pytest.mark.parametrize("seed", [None, 0])
def test_several_choices_differ_and_all_read(keyed, reader, seed):
    texts = [each.message.content for each in keyed.chat(STORY, 200, {"disc_message": 7}, n=3, seed=seed).choices]
    assert len(set(texts)) == 3
    assert [reader.detect(text).message for text in texts] == [7] * 3


def test_plain_completions_are_marked_too(keyed, watermark):
    options = {"vllm_xargs": {"disc_message": "Zoë"}, "min_tokens": 150}
    answer = keyed.client.completions.create(model=MODEL, prompt="Once", max_tokens=150, seed=0, extra_body=options)
    assert watermark.detect(answer.choices[0].text).message == "Zoë"


def test_structured_output_stays_valid_and_carries_the_mark(keyed, watermark):
    schema = {"type": "object", "properties": {"story": {"type": "string", "minLength": 700, "maxLength": 800}}}
    form = {"json": schema | {"required": ["story"], "additionalProperties": False}}
    answer = keyed.chat(STORY, 400, {"disc_message": 7}, min_tokens=0, structured_outputs=form, seed=0)
    assert watermark.detect(json.loads(text_of(answer))["story"]).message == 7


def test_penalties_and_min_tokens_come_before_the_draw(keyed):
    words = list(range(1000, 1040))
    options = {"allowed_token_ids": words, "repetition_penalty": 1e4, "seed": 0}
    taken = keyed.chat(STORY, 30, {"disc_message": 7}, logit_bias=dict.fromkeys(words, 50), **options)
    assert len(set(taken.choices[0].token_ids) & set(words)) == 30
    ended = keyed.chat(STORY, 60, {"disc_message": 7}, min_tokens=30, logit_bias={2: 100}, seed=0)
    assert ended.choices[0].token_ids.index(2) == 30


def test_logprobs_are_the_models_own(keyed, keyless):
    answer = keyed.chat(STORY, 30, {"disc_message": 7}, logprobs=True, temperature=0.7, top_p=0.9, seed=0)
    tokens = answer.prompt_token_ids + answer.choices[0].token_ids
    scored = keyless.client.completions.create(model=MODEL, prompt=tokens, max_tokens=0, echo=True, logprobs=0)
    given = [each.logprob for each in answer.choices[0].logprobs.content]
    assert given == pytest.approx(scored.choices[0].logprobs.token_logprobs[-30:], abs=0.01)


@pytest.mark.parametrize("scheme", ["token", "paper", "id"])
def test_over_many_keys_tokens_are_as_frequent_as_without_a_mark(keyed, keyless, scheme):
    fork = first_fork(keyed, STORY, scheme, 200)
    assert compare(fork.marked, fork.unmarked(keyless))[0] > 0.001
    assert compare(fork.marked, fork.unmarked(keyless, temperature=1.2, top_p=1))[0] < 0.001


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("xargs", "options", "words"),
    [
        ({"disc_message": "x" * 33}, {}, "33 bytes"),
        ({"disc_message": "zz", "disc_message_type": "bytes"}, {}, "in hex"),
        ({"disc_message": 16, "disc_scheme": "paper"}, {}, "0 to 15"),
        ({"disc_message": ["a"]}, {}, "type list"),
        ({"disc_message": "a", "disc_key": KEY}, {}, "cannot carry a DISC key"),
        ({"disc_message": "a"}, {"temperature": 0}, "greedy"),
        ({"disc_message": "a"}, {"use_beam_search": True}, "[Bb]eam search"),
        (None, {"disc_message": "a"}, "inside vllm_xargs"),
    ],
)
def test_a_bad_request_gets_a_400_and_the_engine_lives(keyed, xargs, options, words, stream):
    with pytest.raises(BadRequestError, match=words):
        keyed.chat(STORY, 2, xargs, stream=stream, **options)
    assert keyed.chat(STORY, 2, {"disc_message": "a"}).usage.completion_tokens == 2


def test_requests_without_a_message_are_untouched(keyed, keyless):
    for options in ({"seed": 3}, {"temperature": 0}, {"use_beam_search": True, "n": 2}):
        assert text_of(keyed.chat("Hello", 20, **options)) == text_of(keyless.chat("Hello", 20, **options))


def test_without_a_key_a_message_is_refused_and_nothing_is_logged(keyless):
    assert "DISC" not in keyless.log.read_text()
    for options in ({}, {"stream": True}, {"use_beam_search": True}):
        with pytest.raises(BadRequestError, match="no DISC key"):
            keyless.chat(STORY, 2, {"disc_message": "a"}, **options)


def test_the_manuals_request_is_traced(keyed, reader, tmp_path, monkeypatch):
    [request, _] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/vllm.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    request = request.replace("http://127.0.0.1:8000", keyed.url).replace("360M", "135M")
    exec(request.replace("max_tokens=", "seed=0, max_tokens="), {})
    assert reader.detect((tmp_path / "answer.txt").read_text()).message == 4711


def test_the_key_is_in_no_log(keyed):
    keyed.chat(STORY, 2, {"disc_message": "for the log"})
    assert "for the log" in keyed.log.read_text()
    assert "hunter2" not in keyed.log.read_text()
