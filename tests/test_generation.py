"""`Writer`: text in, text out."""

import copy
import math

import pytest

import disc
from disc.models.presets import Preset
from disc.watermark import make_sampler
from disc.write_options import WriteOptions
from tests.support import FLAN, GPT2, SET_LENGTH, tiny_model, word_tokens

BOTH = pytest.mark.parametrize("scheme", ["token", "paper"])


@pytest.fixture(scope="module")
def writer(tokenizer):
    return disc.Writer("key", tiny_model(), tokenizer=tokenizer)


@BOTH
def test_twenty_runs_give_twenty_texts_and_one_seed_gives_one(distilgpt2, tokenizer, scheme):
    writer = disc.Writer("key", distilgpt2, tokenizer=tokenizer)
    options = {"scheme": scheme, "max_new_tokens": 8, "min_new_tokens": 8} | SET_LENGTH
    texts = [writer.generate("Yesterday I saw", 3, seed=seed, **options).text for seed in range(20)]
    assert len(set(texts)) == 20
    assert writer.generate("Yesterday I saw", 3, seed=7, **options).text == texts[7]


def test_without_a_seed_texts_differ(writer):
    assert len({writer.generate("Go", 3, max_new_tokens=10, **SET_LENGTH).text for _ in range(20)}) == 20


@BOTH
def test_the_stream_adds_up_to_the_result(writer, scheme):
    stream = writer.stream("Go", 9, scheme=scheme, seed=0, **SET_LENGTH)
    pieces = list(stream)
    result = stream.result
    assert len(pieces) == result.tokens == 200
    assert "".join(pieces) == result.text
    assert result.entropy == pytest.approx(200 * math.log(int((tiny_model().lm_head.bias == 0).sum())))
    assert (result.readable, result.warnings, stream.warnings) == (True, (), ())
    assert result.found == disc.Watermark("key", GPT2).detect(result.text)


def test_a_character_split_across_tokens_streams_whole(tokenizer):
    head, tail = tokenizer.convert_tokens_to_ids(["Ã", "©"])
    writer = disc.Writer("key", tiny_model(preferred={head: 0.0, tail: 0.0}), tokenizer=tokenizer)
    stream = writer.stream("Go", 1, seed=0, max_new_tokens=40, **SET_LENGTH)
    text = "".join(stream)
    assert "é" in text
    assert text == stream.result.text == tokenizer.decode([step.chosen.token for step in stream.draft.steps])


def test_the_model_runs_only_while_the_stream_is_read(tokenizer):
    model, calls = tiny_model(), []
    model.register_forward_hook(lambda *_: calls.append(1))
    stream = disc.Writer("key", model, tokenizer=tokenizer).stream("Go", "hi")
    next(stream), next(stream)
    stream.close()
    assert (len(calls), list(stream), stream.result) == (2, [], None)


def test_64_bits_in_30_tokens_warns_before_and_after(writer):
    stream = writer.stream("Go", bytes(range(8)), max_new_tokens=30, seed=0, **SET_LENGTH)
    assert f"needs about {disc.tokens_needed(bytes(8))} tokens" in stream.warnings[0]
    list(stream)
    assert not stream.result.readable
    assert "too short" in stream.result.warnings[0]


def test_a_predictable_text_says_so_on_the_way_and_afterwards(tokenizer):
    writer = disc.Writer("key", tiny_model(preferred={262: 0.0, 290: -1.0}), tokenizer=tokenizer)
    stream = writer.stream("The", "h", temperature=0.05, max_new_tokens=60, seed=0, **SET_LENGTH)
    warnings = [stream.warnings for _ in stream]
    [too_short] = warnings[0]
    assert "raise the temperature" in too_short
    for warning in (warnings[30][1], *stream.result.warnings):
        assert "too predictable" in warning
        assert "Raise the temperature" in warning


@BOTH
def test_until_read_writes_past_the_length_and_past_the_end(tokenizer, scheme):
    writer = disc.Writer("key", tiny_model(end_chance=0.2), tokenizer=tokenizer)
    assert not writer.generate("Go", 9, scheme=scheme, seed=0, **SET_LENGTH).readable
    result = writer.generate("Go", 9, scheme=scheme, max_new_tokens=10, until_read=True, seed=0)
    assert result.readable
    assert 10 < result.tokens < 200


def test_until_read_gives_up_at_the_models_limit(tokenizer):
    writer = disc.Writer("key", tiny_model(positions=40), tokenizer=tokenizer)
    result = writer.generate("Go", bytes(32), max_new_tokens=10, until_read=True, seed=0)
    assert (result.tokens, result.readable, len(result.warnings)) == (39, False, 1)


def test_needed_tokens_grow_with_the_message_and_with_predictability():
    assert disc.tokens_needed("a") < disc.tokens_needed("a" * 8) < disc.tokens_needed("a" * 8, entropy=2)
    assert disc.tokens_needed(1, "paper") < disc.tokens_needed(1, disc.PaperScheme(10))


def test_the_advice_allows_for_the_model_the_temperature_and_the_reader():
    def advised(chat=True, **options):
        return WriteOptions(**SET_LENGTH | options).tokens_advised("hello", disc.TokenScheme(), Preset(chat))

    assert advised(chat=False) == disc.tokens_needed("hello")
    assert advised(chat=False) < advised() < advised(temperature=0.7) < advised(temperature=0.7, top_p=0.9)
    assert advised(temperature=0.7, with_model=True) < 0.7 * advised(temperature=0.7)
    assert advised(chat=False, with_model=True) == advised(chat=False)


@pytest.mark.parametrize("scheme", [disc.TokenScheme(), disc.PaperScheme()])
def test_no_opening_is_as_likely_as_one_in_a_million(watermark, scheme):
    """Two texts share an opening with a chance of at most the likeliest opening's."""
    sampler, chance = make_sampler(watermark, 3, scheme), 1.0
    for token in word_tokens().tolist():
        if not sampler.in_opening:
            break
        sampler.advance(token, 0.9)
        chance *= 0.9
    assert 1e-7 < chance < 1e-6


def test_a_chat_template_is_applied(tokenizer):
    chatty = copy.deepcopy(tokenizer)
    chatty.chat_template = "User: {{ messages[0].content }}{% if add_generation_prompt %} Assistant:{% endif %}"
    model, seen = tiny_model(), []
    model.register_forward_pre_hook(lambda _, args, named: seen.append(named["input_ids"][0]), with_kwargs=True)
    disc.Writer("key", model, tokenizer=chatty).generate("Hello", "hi", max_new_tokens=1)
    assert tokenizer.decode(seen[0]) == "User: Hello Assistant:"


@pytest.mark.slow
def test_an_encoder_decoder_model_by_name():
    options = {"until_read": True, "max_new_tokens": 5, "seed": 0, "temperature": 1.3}  # At 1 it takes 400 tokens.
    written = disc.Writer("key", FLAN).generate("Write a story.", "ok", **options)
    assert written.readable and written.tokens > 5


@pytest.mark.parametrize(
    ("prompt", "options", "words"),
    [
        ("word " * 300, {}, "too long: 301 tokens.*limit is 256"),
        ("word " * 100, {"max_new_tokens": 200}, "limit is 256.*room for 155, not 200"),
        ("Go", {"temperature": 0}, "greedy"),
        ("Go", {"max_new_tokens": 0}, "max_new_tokens.*1 or more"),
        ("Go", {"top_p": 2}, "top_p"),
        ("Go", {"seed": -1}, "seed"),
    ],
)
def test_bad_requests_name_the_limit(writer, prompt, options, words):
    with pytest.raises(ValueError, match=words):
        writer.stream(prompt, "hi", **options)


def test_an_empty_prompt_starts_from_nothing(writer):
    assert writer.generate("", "hi", max_new_tokens=5, **SET_LENGTH).tokens == 5


def test_a_model_that_cannot_load_says_so(tmp_path):
    with pytest.raises(OSError, match=r"Could not load the model.*folder"):
        disc.Writer("key", tmp_path)
