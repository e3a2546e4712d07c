"""`Reader`: detection with a model's help."""

import json
import pickle
import textwrap

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import disc
from disc.lessons import edits
from disc.models import forecasting
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL
from tests.detection.test_p_values import exceeds, passages
from tests.support import CASES, FLAN, HUMAN, ROOT, SMALL_CHAT, chain_model, overlap, seeded, tiny_model, toy_text

KEY = "the test key"
BOTH = pytest.mark.parametrize(("scheme", "message"), [("token", "hello"), ("paper", 11)])
PRICE = np.log10(2)


@pytest.fixture(scope="module")
def parts(tokenizer):
    return {"model": chain_model(), "tokenizer": tokenizer}


@pytest.fixture(scope="module")
def reader(parts):
    return disc.Reader(KEY, **parts)


@pytest.fixture(scope="module")
def write(parts):
    def write(message="hello", tokens=200, seed=0, **options):
        return disc.Writer(KEY, **parts).generate("Go", message, max_new_tokens=tokens, seed=seed, **options).text

    return write


@BOTH
def test_it_reads_what_the_plain_detector_cannot(watermark, reader, write, scheme, message):
    texts = [write(message, 150, seed, scheme=scheme) for seed in range(3)]
    found = [reader.detect(text) for text in texts]
    assert [(each.message, each.scheme, each.with_model) for each in found] == [(message, scheme, True)] * 3
    assert [each.without_model for each in found] == [watermark.detect(text) for text in texts]
    assert sum(each.without_model.message == message for each in found) < 2


@BOTH
def test_the_plots_show_the_evidence_of_the_verdict(reader, write, scheme, message):
    found = reader.detect(write(message, scheme=scheme))
    shift, start, scores = found.shift_curve, found.start_curve, found.tokens.scores
    assert abs(shift.deltas[shift.totals.argmax()]) < 0.01
    assert shift.totals[shift.deltas == 0] == pytest.approx(np.nansum(scores), abs=0.01)
    assert shift.totals.max() > shift.threshold > shift.null_mean == found.tokens.null_mean == 0
    assert start.log10_p.min() < start.log10_threshold
    assert (abs(scores) < 0.01).mean() > 0.4  # The forced tokens.
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["with_model"]
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize("options", [{"top_k": 3}, {"top_p": 0.8}, {"temperature": 0.5}, {"temperature": 1.5}])
def test_it_needs_no_sampling_settings(reader, write, options):
    found = reader.detect(write(tokens=250, **options))
    assert (found.message, found.with_model) == ("hello", True)


def test_edits_wraps_and_surroundings(reader, write):
    text = write(tokens=300)
    assert reader.detect(edits.delete_words(text, 0.1, "", np.random.default_rng(0))).message == "hello"
    assert reader.detect(textwrap.fill(text, 30)).message == "hello"
    found = reader.detect(f"{HUMAN[:1000]}{text} {HUMAN[1000:1500]}")
    assert (found.message, found.with_model) == ("hello", True)
    assert overlap(found.span, (1000, 1000 + len(text))) > 0.8


@BOTH
def test_a_useless_model_costs_a_factor_of_two(watermark, tokenizer, scheme, message):
    text = toy_text(watermark, message, scheme, 100)
    found = disc.Reader(KEY, tiny_model(preferred={13: 0.0}), tokenizer=tokenizer).detect(text)
    assert found.message == message
    assert found.log10_p <= watermark.detect(text).log10_p + PRICE + 1e-9


def test_the_prompt_guides_the_model_and_is_dropped(tokenizer, write):
    model, seen = chain_model(), []
    model.register_forward_pre_hook(lambda _, args, named: seen.append(named["input_ids"][0]), with_kwargs=True)
    reader, text = disc.Reader(KEY, model, tokenizer=tokenizer), write()
    guided, unguided = reader.detect(f"My prompt {text}", prompt="My prompt"), reader.detect(text)
    assert [tokenizer.decode(each).split(text.split()[0])[0] for each in seen] == ["My prompt", "<|endoftext|>"]
    assert (guided.message, guided.span[0] - len("My prompt ") >= 0) == (unguided.message, True) == ("hello", True)


def test_a_long_text_is_read_to_its_end_in_parts_with_progress(tokenizer, write):
    model, lengths, text, steps = chain_model(positions=64), [], write(), []
    model.register_forward_pre_hook(lambda _, args, named: lengths.append(named["input_ids"].numel()), with_kwargs=True)
    found = disc.Reader(KEY, model, tokenizer=tokenizer).detect(text, progress=lambda *step: steps.append(step))
    assert (found.message, found.with_model, found.notes, found.unread, len(lengths)) == ("hello", True, (), None, 4)
    assert steps == [(done, len(found.tokens.scores)) for done in (63, 123, 183)]


def test_the_model_is_spared_only_where_marks_explain_all_of_a_long_text(watermark, reader):
    text = toy_text(watermark, "long", tokens=1100)
    assert "The model read none" in reader.detect(text).notes[0]
    assert not reader.detect(f"{HUMAN[:900]} {text}").notes


def test_memory_does_not_grow_with_vocabulary_times_length(tokenizer):
    model, rows = tiny_model(positions=1024), []
    model.register_forward_hook(lambda _, args, output: rows.append(output.logits.shape[1]))
    forecast = forecasting.forecast_text(load_model(model, tokenizer), np.arange(700, dtype=np.int32), None)
    assert (max(rows) < 350, sum(rows), len(forecast)) == (True, 700, 700)
    assert sum(array.nbytes for array in forecast.arrays()) < 1000 * len(forecast)


def test_p_values_are_honest_and_the_plots_quiet(parts, write):
    texts = [*passages(3, 150), write(tokens=60), write(11, 60, scheme="paper")]
    found = [disc.Reader(f"key {key}", **parts).detect(texts[key % len(texts)]) for key in range(30)]
    assert exceeds([each.p_value for each in found]) == []
    assert all(each.shift_curve.totals.max() < each.shift_curve.threshold for each in found)


@settings(seeded, max_examples=25)
@given(st.text(st.characters(exclude_categories=()), max_size=30), st.none() | st.text(max_size=5))
def test_any_string_gives_a_result(reader, text, prompt):
    found = reader.detect(text, prompt=prompt, fpr=0.9)
    assert found.watermarked == (found.best_guess is not None) == (found.p_value <= 0.9)
    json.dumps(found.to_dict(), allow_nan=False)


def test_bad_input_and_the_key(reader, tmp_path):
    with pytest.raises(ValueError, match="key is empty"):
        disc.Reader("", tmp_path)
    with pytest.raises(OSError, match="Could not load the model"):
        disc.Reader("key", tmp_path)
    with pytest.raises(TypeError, match="must be a str"):
        reader.detect(b"bytes")
    assert "test key" not in repr([reader, vars(reader)])


@pytest.mark.slow
def test_an_encoder_decoder_model():
    options = {"max_new_tokens": 90, "until_read": True, "temperature": 0.7, "seed": 0, "with_model": True}
    found = disc.Writer(KEY, FLAN).generate("Write a story.", "ok", **options).found
    assert (found.message, found.with_model) == ("ok", True)


@pytest.mark.slow
def test_a_smaller_model_reads_a_chat_models_stored_answer():
    stored = json.loads((ROOT / "tests/released/chat-answer.json").read_text(encoding="utf-8"))
    found = disc.Reader(bytes.fromhex(stored["key"]), SMALL_CHAT).detect(stored["text"])
    assert (found.message, found.without_model.message) == (bytes.fromhex(stored["message"]), None)


@pytest.mark.parametrize("heading", ["Homework\n\n", "Homework\r\nBy Sam\r\n\r\n"])
def test_what_only_just_reads_still_reads_under_a_heading(parts, heading):
    reader = disc.Reader(KEY, **parts)
    words = f"The{disc.Writer(KEY, **parts).generate('The', 'hello', max_new_tokens=300, seed=0).text}".split()
    texts = (" ".join(words[:count]) for count in range(60, 300, 5))
    text, alone = next((text, found) for text in texts if (found := reader.detect(text)).message)
    found = reader.detect(heading + text)
    assert (found.message, found.span[0] >= len(heading)) == ("hello", True)
    assert found.log10_p <= alone.log10_p + np.log10(10 * 2)


@pytest.mark.slow
def test_released_answers_that_only_just_read_do_so_under_a_heading():
    for line in (CASES / "barely-read.jsonl").read_text(encoding="utf-8").splitlines():
        stored = json.loads(line)
        reader = disc.Reader(stored["key"], CHAT_MODEL)
        assert reader.detect(f"Homework\n\n{stored['text']}").message == stored["message"]
