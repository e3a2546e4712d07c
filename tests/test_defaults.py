"""What the library does with no options, and that its options are the same by every way in."""

import asyncio
import subprocess
import sys
import threading
from dataclasses import fields

import pytest
import torch

import disc
from disc.cli import _parser
from disc.models import loading
from disc.models.presets import CHAT_MODEL, SYSTEM_PROMPT
from disc.text.vocabulary import load_vocabulary
from disc.web.host import Host
from disc.web.page import build
from disc.write_options import OPTION_NAMES, Keywords, WriteOptions
from tests.scripted import ScriptedModel, prose
from tests.support import GPT2, HUMAN, ROOT, SET_LENGTH, chain_model, tiny_model, toy_text, with_chat_template

CHAT = [{"role": "user", "content": "Why?"}]


@pytest.mark.parametrize(
    ("name", "prompt", "options", "system"),
    [
        (CHAT_MODEL, "Why?", {}, SYSTEM_PROMPT),
        (CHAT_MODEL.lower(), "Why?", {"system": None}, SYSTEM_PROMPT),
        (CHAT_MODEL, "Why?", {"system": "Mine."}, "Mine."),
        (CHAT_MODEL, "Why?", {"system": ""}, None),
        (CHAT_MODEL, "Why?", {"chat": False}, None),
        (CHAT_MODEL, CHAT, {}, None),
        ("someone/Other-Instruct", "Why?", {}, None),
    ],
)
def test_a_presets_system_prompt_goes_only_with_a_plain_prompt(tokenizer, name, prompt, options, system):
    model = ScriptedModel(with_chat_template(tokenizer), prose, name)
    writer = disc.Writer("key", model)
    writer.generate(prompt, "hi", max_new_tokens=1, **SET_LENGTH, **options)
    writer.generate_unmarked(prompt, max_new_tokens=1, **options)
    [asked] = set(model.prompts)
    assert asked.startswith(f"system: {system} user: Why?") if system else "system" not in asked


def test_only_a_model_with_a_preset_is_sampled_otherwise_than_it_was_published():
    assert WriteOptions.of(CHAT_MODEL, min_p=0) == WriteOptions(temperature=0.85)
    assert WriteOptions.of("someone/Other-Instruct") == WriteOptions.of(GPT2) == WriteOptions()


def test_none_stands_for_every_default(tokenizer):
    unset = dict.fromkeys(["engine", "device"])
    writer = disc.Writer("key", tiny_model(), tokenizer=tokenizer, **unset)
    written = writer.generate("Go", "hi", seed=0)
    assert writer.generate("Go", "hi", scheme=None, **dict.fromkeys(OPTION_NAMES) | {"seed": 0}) == written
    reader = disc.Reader("key", writer._model, other_tokenizers=None, old_keys=None, **unset)
    asked = dict.fromkeys(["fpr", "scheme", "prompt", "any_message_bits", "among"])
    assert reader.detect(written.text, **asked, system=None, chat=None, template_options=None) == written.found
    assert writer.watermark.detect(written.text, **asked) == writer.watermark.detect(written.text)


def test_every_way_in_has_every_option():
    assert set(Keywords.__annotations__) == {each.name for each in fields(WriteOptions)}
    flags = {*vars(_parser().parse_args(["generate"])), "template_options"}  # That flag is repeated for each.
    endpoint = build(Host((GPT2,))).get_api_info()["named_endpoints"]["/generate"]["parameters"]
    assert set(OPTION_NAMES) <= flags & {each["parameter_name"] for each in endpoint}


@pytest.mark.slow
def test_mypy_catches_a_misspelt_option_and_a_wrong_type(tmp_path):
    calls = ["temperature=None, seed=1", "temprature=1", "top_k='5'"]
    program = "import disc\n" + "".join(f"disc.Writer('k').generate('Go', 'hi', {call})\n" for call in calls)
    (path := tmp_path / "program.py").write_text(program)
    said = subprocess.run([sys.executable, "-m", "mypy", path], cwd=ROOT, capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in said.splitlines() if "program.py" in line and ": error" in line] == [
        "3",
        "4",
    ]


@pytest.fixture
def loaded(monkeypatch, tokenizer):
    """Stand-ins for the two default models. It lists those that are asked for."""
    chat, names = ScriptedModel(tokenizer, prose, CHAT_MODEL), []
    chat.vocabulary, chat.forecast = load_vocabulary(CHAT_MODEL), loading.load_model(tiny_model(), tokenizer).forecast
    models = {CHAT_MODEL: chat, GPT2: loading.load_model(chain_model(), tokenizer)}
    monkeypatch.setattr(loading, "_entries", {})
    monkeypatch.setattr(loading, "_load", lambda name, *_: (names.append(name) or models[name], ""))
    return names


def test_a_reader_turns_to_gpt2_only_for_a_text_that_needs_it(loaded, tokenizer):
    reader, key = disc.Reader("key"), disc.Watermark("key", GPT2)
    assert reader.detect(toy_text(key, "hi")).message == "hi"
    assert loaded == [CHAT_MODEL]
    weak = disc.Writer("key", chain_model(), tokenizer=tokenizer).generate("Go", "Ada", max_new_tokens=5, seed=0).text
    found = reader.detect(weak)
    assert (key.detect(weak).message, found.message, found.checked.models) == (None, "Ada", (CHAT_MODEL, GPT2))


def test_a_second_model_that_cannot_be_had_is_named_in_a_note(loaded, monkeypatch):
    def offline(*_):
        raise OSError("There is no network.")

    reader = disc.Reader("key")
    monkeypatch.setattr(loading, "_load", offline)
    assert reader.detect(HUMAN[:300]).notes[0].startswith("The model gpt2 could not be loaded")


@pytest.mark.parametrize("name", [CHAT_MODEL, GPT2])
def test_without_a_tokenizer_a_watermark_embeds_for_either_default_model_and_refuses_any_other(name):
    vocabulary, watermark = load_vocabulary(name), disc.Watermark("key")
    words = [vocabulary.encode(f" {word}")[0] for word in set(HUMAN.lower().split()) if word.isalpha()]
    model = tiny_model(vocabulary.size, preferred={int(each[0]): 0.0 for each in words if len(each) == 1})
    model.generation_config.pad_token_id = 0
    torch.manual_seed(0)
    options = {"do_sample": True, "top_k": 0, "max_new_tokens": 90, "watermarking_config": watermark.embed("hi")}
    found = watermark.detect(vocabulary.decode(model.generate(torch.tensor([[5]]), **options)[0, 1:].tolist()))
    assert (found.message, found.tokenizer) == ("hi", name)
    with pytest.raises(ValueError, match="Name its own"):
        tiny_model(500, preferred={1: 0.0}).generate(torch.tensor([[5]]), **options)


def test_a_detection_is_true_only_if_the_text_is_watermarked(watermark):
    marked, human = (watermark.detect(text) for text in (toy_text(watermark, "hi", tokens=80), HUMAN[:400]))
    assert (bool(marked), bool(human), type(marked.marks[0])) == (True, False, disc.Mark)


@pytest.fixture(scope="module")
def writer(tokenizer):
    return disc.Writer("key", tiny_model(), tokenizer=tokenizer)


def test_a_with_block_ends_a_stream(writer):
    with writer.stream("Go", "hi") as stream:
        first = next(stream)
    assert (type(stream), list(stream), stream.text, stream.result) == (disc.Stream, [], first, None)


def test_streams_run_side_by_side_in_an_event_loop_and_none_blocks_it(tokenizer):
    count, options = 10, SET_LENGTH | {"max_new_tokens": 20}
    together = threading.Barrier(count, timeout=100)

    def in_step(text):
        together.wait()
        return prose(text)

    async def write(seed):
        async with disc.Writer("key", ScriptedModel(tokenizer, in_step)).stream(
            "Go", 1, seed=seed, **options
        ) as stream:
            return "".join([piece async for piece in stream]), stream.result.text

    async def write_all():
        return await asyncio.gather(*map(write, range(count)))

    alone = disc.Writer("key", ScriptedModel(tokenizer, prose))
    assert asyncio.run(write_all()) == [(alone.generate("Go", 1, seed=n, **options).text,) * 2 for n in range(count)]


def test_a_cancelled_task_ends_its_stream_without_waiting_for_the_model(tokenizer):
    begun, may_go_on = threading.Event(), threading.Event()

    def slow(text):
        begun.set()
        assert may_go_on.wait(100)
        return prose(text)

    stream = disc.Writer("key", ScriptedModel(tokenizer, slow)).stream("Go", 1, **SET_LENGTH)

    async def cancel():
        task = asyncio.ensure_future(anext(stream))
        await asyncio.to_thread(begun.wait, 100)
        task.cancel()
        await asyncio.wait([task])
        may_go_on.set()
        return task.cancelled(), [piece async for piece in stream]

    assert (asyncio.run(cancel()), stream.result) == ((True, []), None)
