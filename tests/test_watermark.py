import json
import pickle
import subprocess
import sys
import textwrap
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import disc
from disc.models.presets import CHAT_MODEL
from disc.web import examples, host
from tests.support import FLAN, GPT2, HUMAN, ROOT, seeded, toy_text

BOTH = pytest.mark.parametrize(("scheme", "message"), [("token", "hello"), ("paper", 11)])
COPIES = {
    "trailing newline": lambda text: text + "\n",
    "hard wraps": lambda text: textwrap.fill(text, 60),
    "indented CRLF wraps": lambda text: "\r\n\r\n" + textwrap.fill(text, 60).replace("\n", " \r\n  "),
    "odd spaces": lambda text: "\ufeff" + text.replace(" a", "\u00a0a").replace("e", "e\u200b"),
}


def test_the_public_surface():
    assert set(disc.__all__) == {
        *("Watermark", "Writer", "Reader", "PaperScheme", "TokenScheme", "IdScheme"),
        *("Detection", "Generation", "Stream", "Mark", "theory", "tokens_needed"),
    }


@BOTH
@pytest.mark.parametrize("copy", COPIES)
def test_copying_costs_only_the_second_view(watermark, scheme, message, copy):
    text = toy_text(watermark, message, scheme)
    found = watermark.detect(COPIES[copy](text))
    assert (found.message, found.scheme, found.outcome) == (message, scheme, "read")
    price = 0 if copy == "trailing newline" else np.log10(2)
    assert found.log10_p == pytest.approx(watermark.detect(text).log10_p + price)


@BOTH
def test_a_wrong_key_or_tokenizer_finds_nothing_and_says_why(watermark, scheme, message):
    text = toy_text(watermark, message, scheme)
    for other in (disc.Watermark("another key", GPT2), disc.Watermark("the test key", FLAN)):
        found = other.detect(text)
        assert (found.outcome, found.message, found.best_guess, found.scheme, found.span) == ("none", *[None] * 4)
        assert all(cause in " ".join(found.notes) for cause in ("another key, model", "short"))


@BOTH
def test_a_given_prompt_is_dropped(watermark, scheme, message):
    prompt, text = "A  prompt, “typed”:", toy_text(watermark, message, scheme)
    found = watermark.detect(f'A prompt, "typed": {text}', prompt=prompt)
    assert found.message == message
    assert found.span[0] >= len(prompt)
    assert watermark.detect(text, prompt=prompt).message == message


@BOTH
def test_trying_both_schemes_doubles_the_p_value(watermark, scheme, message):
    text = toy_text(watermark, message, scheme)
    assert watermark.detect(text).log10_p == pytest.approx(watermark.detect(text, scheme=scheme).log10_p + np.log10(2))


@BOTH
def test_curves_peak_at_the_reading(watermark, scheme, message):
    found = watermark.detect(toy_text(watermark, message, scheme))
    shift, start = found.shift_curve, found.start_curve
    assert shift.deltas[shift.totals.argmax()] == 0
    assert shift.totals.max() > shift.threshold > shift.null_mean
    assert shift.totals.max() == pytest.approx(np.nansum(found.tokens.scores), rel=0.02)
    assert start.starts[start.log10_p.argmin()] == start.best_start < 10
    assert start.log10_p.min() < start.log10_threshold
    assert np.isnan(found.tokens.scores[:3]).all()


@pytest.mark.parametrize("scheme", [None, "token", "paper"])
def test_human_text_stays_on_the_quiet_side_of_both_thresholds(scheme):
    for key in range(15):
        found = disc.Watermark(f"key {key}", GPT2).detect(HUMAN[:1000], scheme=scheme)
        assert found.shift_curve.totals.max() < found.shift_curve.threshold
        assert found.start_curve.log10_p.min() > found.start_curve.log10_threshold


@pytest.mark.parametrize("text", ["Hi", "Just a few words to go on here.", "again " * 500])
def test_a_short_text_says_that_it_is_too_short(watermark, text):
    found = watermark.detect(text)
    assert not found.watermarked
    assert "too short to tell" in found.notes[0]


def test_p_value_never_underflows(watermark):
    found = watermark.detect(toy_text(watermark, "long", tokens=700))
    assert -5000 < found.log10_p < -400
    assert 0 < found.p_value < 1e-300


@pytest.mark.parametrize(
    ("message", "shown", "kind"), [(b"\0\xff", "00ff", "bytes"), (7, 7, "integer"), ("7", "7", "text")]
)
def test_to_dict_is_strict_json(watermark, message, shown, kind):
    found = watermark.detect(toy_text(watermark, message))
    record = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (record["message"], record["best_guess"], record["message_type"]) == (shown, shown, kind)
    assert len(record["tokens"]["scores"]) == len(record["tokens"]["offsets"])
    assert record["shift_curve"]["totals"]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda wm: disc.Watermark("", GPT2), ValueError, "key is empty"),
        (lambda wm: disc.Watermark(b"", GPT2), ValueError, "key is empty"),
        (lambda wm: disc.Watermark(None, GPT2), TypeError, "str or bytes"),
        (lambda wm: disc.Watermark("key", "/no/such/folder"), OSError, "Could not load the tokenizer"),
        (lambda wm: disc.Watermark("key", 5), TypeError, "tokenizer"),
        (lambda wm: wm.embed(""), ValueError, "0 bytes.*1 to 32"),
        (lambda wm: wm.embed("é" * 17), ValueError, "34 bytes.*1 to 32"),
        (lambda wm: wm.embed(2**256), ValueError, "33 bytes.*1 to 32"),
        (lambda wm: wm.embed(-1), ValueError, "0 or more"),
        (lambda wm: wm.embed(True), TypeError, "not bool"),
        (lambda wm: wm.embed("\ud800"), ValueError, "broken character"),
        (lambda wm: wm.embed([]), ValueError, "empty"),
        (lambda wm: wm.embed(16, scheme="paper"), ValueError, "0 to 15"),
        (lambda wm: wm.embed("hi", scheme="paper"), ValueError, "0 to 15.*token scheme"),
        (lambda wm: wm.embed("hi", scheme="green"), ValueError, "'token', 'paper'"),
        (lambda wm: disc.PaperScheme(message_bits=17), ValueError, "0 to 16"),
        (lambda wm: wm.detect(b"bytes"), TypeError, "must be a str"),
        (lambda wm: wm.detect("text", fpr=0), ValueError, "between 0 and 1"),
        (lambda wm: wm.detect("text", fpr=float("nan")), ValueError, "between 0 and 1"),
    ],
)
def test_bad_input_names_the_cause(watermark, call, error, words):
    with pytest.raises(error, match=words):
        call(watermark)


def test_it_pickles_and_is_safe_across_threads(watermark):
    texts = [toy_text(watermark, number, tokens=80, seed=number) + " <|endoftext|>" for number in range(8)]
    alone = [watermark.detect(text) for text in texts]
    assert [found.message for found in alone] == list(range(8))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(watermark.detect, texts * 3)) == alone * 3
    copy = pickle.loads(pickle.dumps(watermark))
    assert copy.detect(texts[0]).to_dict() == alone[0].to_dict()


def test_end_of_text_in_pasted_text_is_text(watermark):
    assert len(watermark.detect("<|endoftext|>").tokens.offsets) > 1


@BOTH
def test_a_tokenizer_may_be_a_name_a_folder_or_an_object(watermark, scheme, message, tmp_path):
    from transformers import AutoTokenizer

    tokenizer = AutoTokenizer.from_pretrained(GPT2)
    tokenizer.add_special_tokens({"pad_token": "[PAD]"})
    tokenizer("left switched on by its owner", truncation=True, max_length=4)
    tokenizer.save_pretrained(tmp_path)
    text = toy_text(watermark, message, scheme)
    for given_as in (tokenizer, tmp_path, str(tmp_path)):
        assert disc.Watermark(b"the test key", given_as).detect(text) == watermark.detect(text)


def test_import_and_detection_load_no_heavy_library():
    code = (
        "import sys, disc; disc.Watermark('k').detect('a b c d e f g'); print({'torch', 'gradio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"


ANY_TEXT = st.text(st.characters(exclude_categories=()) | st.sampled_from(" \r\n\u200b\u0301ﬁ"), max_size=120)


@seeded
@given(ANY_TEXT, st.sampled_from([GPT2, FLAN]), st.none() | ANY_TEXT, st.sampled_from([1e-3, 0.9]))
def test_any_string_gives_a_result_that_indexes_it(text, tokenizer, prompt, fpr):
    found = disc.Watermark("key", tokenizer).detect(text, prompt=prompt, fpr=fpr)
    assert 0 < found.p_value <= 1
    assert found.watermarked == (found.p_value <= fpr) == (found.best_guess is not None) == (found.span is not None)
    starts, ends = found.tokens.offsets.T
    assert ((starts >= 0) & (starts < ends) & (ends <= len(text))).all()
    assert (np.diff(starts) >= 0).all()
    json.dumps(found.to_dict(), allow_nan=False)


@seeded
@given(ANY_TEXT, ANY_TEXT)
def test_offsets_point_at_the_marked_words_whatever_surrounds_them(before, after):
    text = examples.texts()["token"]
    found = disc.Watermark(host.DEMO_KEY, CHAT_MODEL).detect(pasted := f"{before} {text} {after}")
    assert found.message == "hello"
    assert text[150:-150] in pasted[slice(*found.span)]
    first_word = next(word for word in text.split()[5:] if word in ("the", "and", "to"))
    assert first_word in [pasted[start:end].strip() for start, end in found.tokens.offsets]


@pytest.mark.parametrize("unit", ["abcdefghij", " \n", "!", "\u0301\u0316", "\ufdfa", "😀"])
def test_memory_grows_linearly_on_odd_input(watermark, unit):
    peaks = []
    for size in (20_000, 80_000):
        tracemalloc.start()
        assert not watermark.detect(unit * (size // len(unit.encode()))).watermarked
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 5 * peaks[0]
