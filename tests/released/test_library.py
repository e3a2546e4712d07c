"""The library as released. A later release may add to it. Whatever else it changes has its step in CHANGELOG.md."""

import inspect
import subprocess
import sys
from operator import attrgetter

import pytest

import disc
from tests.released.pickling import KEY, MESSAGE, WORDS, tiny_parts
from tests.support import ROOT

SIGNATURES = {
    "Watermark": "key, tokenizer=None",
    "Watermark.embed": "self, message, scheme=None",
    "Watermark.detect": "self, text, *, fpr=0.001, scheme=None, prompt=None",
    "Reader": "key, model=None, *, tokenizer=None, engine=None",
    "Reader.detect": "self, text, *, fpr=0.001, scheme=None, prompt=None",
    "Writer": "key, model=None, *, tokenizer=None, engine=None",
    "Writer.stream": "self, prompt, message, *, scheme=None, **options",
    "Writer.generate": "self, prompt, message, *, scheme=None, **options",
    # A longer opening is no break: detection does not depend on it.
    "TokenScheme": "context_tokens=3, opening_nats=14.0",
    "PaperScheme": "message_bits=4, context_tokens=5, random_opening=True, opening_nats=14.0, search='coarse-to-fine'",
    "Detection": "watermarked, log10_p, fpr, message, best_guess, doubtful_bytes, scheme, span, notes, tokens, "
    "shift_curve, start_curve, plotted_scheme, with_model=False, without_model=None, marks=()",
    "Detection.to_dict": "self, *, curves=True",
    "Generation": "text, message, scheme, tokens, entropy, found, warnings, turns=1",
    "Generation.to_dict": "self",
    "tokens_needed": "message, scheme='token', *, entropy=3.9, with_model=False",
    "theory.bit_error_rates": "message_bits, tokens, runs=10000, *, seed=None",
    "theory.entropy_from_opening": "distributions, tokens",
    "theory.expected_score": "p_one=None, delta=0.0",
    "theory.score_variance": "p_one=None, delta=0.0",
    "theory.minimum_length": "entropy, *, algorithm='zero-bit', fpr=0.001, fnr=0.001, vocabulary_size=50257, "
    "message_bits=4, opening_tokens=15, context_tokens=5, exact=True",
}
WRITING_OPTIONS = {
    "max_new_tokens": 200,
    "min_new_tokens": 0,
    "temperature": 1.0,
    "top_k": 0,
    "top_p": 1.0,
    "until_read": True,
    "with_model": True,
}
GENERATION_KEYS = {"text", "message", "message_type", "scheme", "tokens", "entropy", "readable", "log10_p", "warnings"}
GENERATION_KEYS |= {"turns"}
SUMMARY_KEYS = {"outcome", "watermarked", "p_value", "log10_p", "fpr", "message", "best_guess", "message_type"}
SUMMARY_KEYS |= {"doubtful_bytes", "scheme", "span", "notes", "with_model", "marks"}
MARK_FIELDS = {"outcome", "log10_p", "message", "best_guess", "doubtful_bytes", "scheme", "span"}
CURVE_KEYS = {
    "tokens": {"offsets", "scores", "null_mean"},
    "shift_curve": {"deltas", "totals", "null_mean", "threshold", "candidates"},
    "start_curve": {"starts", "log10_p", "log10_threshold", "best_start", "tested_start", "log10_tested_threshold"},
}


def broken_calls(released, function):
    """The parameters through which a call written for `released` would fail or change its meaning."""
    before, now = (inspect.signature(each).parameters for each in (eval(f"lambda {released}: None"), function))
    broken = [name for name, new in now.items() if name not in before and new.default is new.empty]
    for place, (name, old) in enumerate(before.items()):
        same = name in now and (now[name].kind, now[name].default) == (old.kind, old.default)
        if not same or (old.kind is old.POSITIONAL_OR_KEYWORD and list(now).index(name) != place):
            broken.append(name)
    return broken


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_calls_still_fit(name):
    assert broken_calls(SIGNATURES[name], attrgetter(name)(disc)) == []


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, new=0, *, newer=0, c=2: None, []),
        (lambda a, new=0, b=1, *, c=2: None, ["b"]),
        (lambda a, b=5, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1, *, renamed: None, ["renamed", "c"]),
    ],
)
def test_the_check_tells_an_addition_from_a_break(function, broken):
    assert broken_calls("a, b=1, *, c=2", function) == broken


@pytest.fixture(scope="module")
def writer():
    return disc.Writer(KEY, **tiny_parts())


@pytest.fixture(scope="module")
def written(writer):
    return writer.generate(WORDS[1], MESSAGE, seed=0)


def test_the_writing_options_keep_their_names_and_defaults(writer, written):
    assert writer.generate(WORDS[1], MESSAGE, seed=0, **WRITING_OPTIONS) == written


def test_a_stream_keeps_its_attributes(writer, written):
    stream = writer.stream(WORDS[1], MESSAGE, seed=0)
    assert (stream.text, stream.warnings, stream.result) == ("", (), None)
    assert next(stream) == stream.text
    list(stream)
    stream.close()
    assert (stream.text, stream.result) == (written.text, written)
    assert disc.Reader(KEY, writer._model).detect(stream.text) == written.found


def test_the_keys_of_a_generation(written):
    assert set(written.to_dict()) >= GENERATION_KEYS


def test_the_fields_of_a_mark(written):
    [mark] = written.found.marks
    assert set(mark.to_dict()) >= MARK_FIELDS | {"message_type"}
    assert {name: getattr(mark, name) for name in MARK_FIELDS} == {
        name: getattr(written.found, name) for name in MARK_FIELDS
    }


@pytest.mark.parametrize("outcome", ["read", "none"])
def test_the_keys_of_a_detection(writer, written, outcome):
    found = written.found if outcome == "read" else writer.watermark.detect(" ".join(WORDS))
    brief, whole = found.to_dict(curves=False), found.to_dict()
    assert brief["outcome"] == outcome
    assert set(brief) >= SUMMARY_KEYS
    assert set(whole) - set(brief) >= {"plotted_scheme", *CURVE_KEYS}
    for name, keys in CURVE_KEYS.items():
        assert set(whole[name]) >= keys
        assert all(hasattr(getattr(found, name), key) for key in keys)


def test_every_name_is_there_after_a_bare_import():
    code = (
        "import disc; assert {*disc.__all__} <= {*dir(disc)}; assert not hasattr(disc, 'Riter'); "
        "disc.generation.Stream, disc.models.__file__; from disc import *; print(Writer.__name__, theory.__name__)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "Writer disc.theory\n"
