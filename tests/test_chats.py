"""System prompts, whole chats, template options and reasoning models."""

import copy

import pytest

import disc
from disc.models.loading import load_model
from tests.scripted import ScriptedModel, prose
from tests.support import SET_LENGTH, chain_model, tiny_model, with_chat_template

REASONER = "HuggingFaceTB/SmolLM3-3B"  # Only its tokenizer.
CHAT = [
    {"role": "user", "content": "Hi"},
    {"role": "assistant", "content": "Hello"},
    {"role": "user", "content": [{"type": "text", "text": "Why?"}]},
]


@pytest.fixture(scope="module")
def chatty(tokenizer):
    return with_chat_template(tokenizer)


@pytest.fixture(scope="module")
def reasoner():
    from transformers import AutoTokenizer

    return AutoTokenizer.from_pretrained(REASONER)


def prompt_seen(tokenizer, prompt, **options):
    model = ScriptedModel(tokenizer, prose)
    disc.Writer("key", model).generate(prompt, "hi", max_new_tokens=1, **SET_LENGTH, **options)
    return model.prompts[0]


@pytest.mark.parametrize(
    ("prompt", "options", "seen"),
    [
        ("Why?", {}, "user: Why? assistant 1"),
        ("Why?", {"system": "Be brief."}, "system: Be brief. user: Why? assistant 2"),
        (CHAT, {"system": "Be brief."}, "system: Be brief. user: Hi assistant: Hello user: Why? assistant 4"),
        (CHAT[:2], {}, "user: Hi assistant: Hello"),
        ("Why?", {"chat": False}, "Why?"),
    ],
)
def test_what_the_model_is_asked(chatty, prompt, options, seen):
    assert prompt_seen(chatty, prompt, **options).strip() == seen


@pytest.mark.parametrize(
    ("prompt", "options", "error", "words"),
    [
        ([], {}, ValueError, "chat is empty"),
        (["Hi"], {}, TypeError, "Message 1 of the chat needs a role"),
        ([CHAT[0], {"role": "user"}], {}, TypeError, "content of message 2"),
        (b"Hi", {}, TypeError, "a str or a list of messages, not bytes"),
        ("Hi", {"system": 3}, TypeError, "system prompt must be a str"),
        ([{"role": "system", "content": "A"}, *CHAT], {"system": "B"}, ValueError, "two system prompts"),
        ("Hi", {"system": "A", "chat": False}, ValueError, "need the chat template"),
        ("Hi", {"chat": CHAT}, TypeError, "Give a whole chat as the prompt"),
        ("Hi", {"template_options": ["a"]}, TypeError, "must map names to values"),
        ("Hi", {"template_options": {"chat_template": "{{ 7 }}"}}, ValueError, "no template option"),
        ("Hi", {"min_p": 2}, ValueError, "min_p must be a number from 0 to 1"),
        ("Hi", {"temprature": 1}, TypeError, r"^There is no option 'temprature'. Did you mean 'temperature'\?"),
    ],
)
def test_a_bad_request_names_its_cause(chatty, prompt, options, error, words):
    with pytest.raises(error, match=words):
        prompt_seen(chatty, prompt, **options)


def test_a_model_that_cannot_take_a_system_prompt_says_so(tokenizer):
    for options in ({"system": "Be brief."}, {"template_options": {"mood": 1}}):
        with pytest.raises(ValueError, match="no chat template"):
            prompt_seen(tokenizer, "Hi", **options)
    strict = copy.deepcopy(tokenizer)
    strict.chat_template = "{{ raise_exception('System role not supported') }}"
    with pytest.raises(ValueError, match="refused this prompt: System role not supported"):
        prompt_seen(strict, "Hi", system="Be brief.")


def test_a_reader_is_guided_by_the_same_prompt(chatty, monkeypatch):
    model, guides = load_model(chain_model(), chatty), []
    text, forecast = (
        disc.Writer("key", model).generate(CHAT, "hi", system="A", seed=0, max_new_tokens=200, **SET_LENGTH).text,
        model.forecast,
    )
    monkeypatch.setattr(model, "forecast", lambda start, more: guides.append(start) or forecast(start, more))
    for options in ({"prompt": CHAT, "system": "A"}, {"prompt": "Why?", "chat": False}, {}, {"chat": False}):
        assert disc.Reader("key", model).detect(text, **options).message == "hi"
    whole, bare, unknown, unknown_and_bare = dict.fromkeys(map(chatty.decode, guides))
    assert whole == "system: A user: Hi assistant: Hello user: Why? assistant 4"
    assert (bare, unknown, unknown_and_bare) == ("Why?", "assistant 1", chatty.bos_token)
    assert disc.Watermark("key", chatty).detect(f"Why? {text}", prompt=CHAT).tokens.offsets[0, 0] > len("Why?")


def test_a_control_text_is_sampled_alike_and_has_no_mark(chatty):
    writer = disc.Writer("key", tiny_model(), tokenizer=chatty)
    options = {"system": "A", "max_new_tokens": 100, "seed": 0}
    marked, control = writer.generate("Go", "hi", **options).text, writer.generate_unmarked("Go", **options)
    assert (control.split()[:3], len(control.split())) == (marked.split()[:3], 100)
    assert [writer.watermark.detect(text).outcome for text in (marked, control)] == ["read", "none"]
    with pytest.raises(ValueError, match="no message to read"):
        writer.generate_unmarked("Go", until_read=True)
    with pytest.raises((TypeError, ValueError), match="message"):
        writer.generate("Go", None)


def test_a_reasoning_model_is_asked_not_to_think_unless_the_caller_says_so(reasoner):
    assert prompt_seen(reasoner, "Why?").endswith("<think>\n\n</think>\n")
    assert prompt_seen(reasoner, "Why?", template_options={"enable_thinking": True}).endswith("assistant\n")


def thinker(words, *, opens=True):
    def chances(text):
        if opens and not text:
            return {"<think>": 1}
        if "</think>" in text:
            answer = text.partition("</think>")[2]
            return prose(answer) if answer else {"\n": 1}
        return {"</think>": 1} if len(text.split()) > words else prose(text.removeprefix("<think>"))

    return chances


@pytest.mark.parametrize(
    ("scheme", "message", "opens"), [("token", "Ada", True), ("paper", 11, True), ("token", 7, False)]
)
def test_the_message_is_in_the_answer_that_a_person_keeps(reasoner, scheme, message, opens):
    if not opens:  # As DeepSeek-R1's template does.
        reasoner = copy.copy(reasoner)
        reasoner.chat_template = "{{ messages[0].content }} <think>\n"
    writer = disc.Writer("key", ScriptedModel(reasoner, thinker(200, opens=opens)))
    options = {"template_options": {"enable_thinking": True}, "max_new_tokens": 10, "with_model": False, "seed": 0}
    result = writer.generate("Why?", message, scheme=scheme, **options)
    thinking, answer = result.text[: result.answer_start], result.text[result.answer_start :]
    assert (thinking.endswith("</think>"), result.readable, result.warnings) == (True, True, ())
    assert result.found.span[0] >= len(thinking)
    assert [writer.watermark.detect(text).message for text in (thinking, answer)] == [None, message]


def test_a_text_that_ends_while_the_model_thinks_is_no_success(reasoner):
    model = ScriptedModel(reasoner, thinker(5000))
    model.window = 500
    options = {"template_options": {"enable_thinking": True}, "max_new_tokens": 10, "with_model": False, "seed": 0}
    result = disc.Writer("key", model).generate("Why?", "a", **options)
    assert (result.readable, result.tokens > 200, "still thinking" in result.warnings[0]) == (False, True, True)
