"""What a release pickled must load for ever, and work. Never write a release's pickles again."""

import json
import pickle
import subprocess
import sys

import pytest
import torch

import disc
from tests.released.pickling import KEY, MESSAGE, PICKLES, WORDS, load, tiny_parts
from tests.support import GPT2, ROOT, toy_text

TOKEN, PAPER = disc.TokenScheme(2, 6.5), disc.PaperScheme(3, 4, True, 9.5, "exhaustive")


RELEASES = ["2d994ac", "07a9ae6"]
with_a_reader = pytest.mark.parametrize("release", RELEASES[1:], indirect=True)


@pytest.fixture(params=RELEASES)
def release(request):
    return PICKLES / request.param


@pytest.fixture
def facts(release):
    return json.loads((release / "facts.json").read_text(encoding="utf-8"))


def released_part(now, released):
    """`now`, without the keys that were added after the release."""
    if isinstance(released, dict):
        return {key: released_part(now[key], value) for key, value in released.items()}
    if isinstance(released, list):
        return [released_part(*pair) for pair in zip(now, released, strict=True)]
    return now


def test_scheme_settings(release):
    assert load(release / "token-scheme.pickle") == TOKEN
    assert load(release / "paper-scheme.pickle") == PAPER


def test_a_watermark_reads_both_schemes_and_pickles_again(release, facts):
    loaded = load(release / "watermark.pickle")
    assert type(loaded) is disc.Watermark
    for watermark in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert watermark.detect(facts["generation"]["text"], scheme=TOKEN).message == MESSAGE
        assert watermark.detect(facts["paper_text"], scheme=PAPER).message == 5


@pytest.mark.parametrize(("name", "kind"), [("detection", disc.Detection), ("generation", disc.Generation)])
def test_a_result_says_what_it_said(release, facts, name, kind):
    loaded = load(release / f"{name}.pickle")
    assert type(loaded) is kind
    assert loaded.message == MESSAGE
    assert released_part(loaded.to_dict(), facts[name]) == facts[name]


@with_a_reader
def test_a_detection_keeps_its_marks_and_its_reading_without_the_model(release, facts):
    loaded = load(release / "several-marks.pickle")
    for found in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert released_part(found.to_dict(), facts["several-marks"]) == facts["several-marks"]
        assert [(mark.message, mark.scheme) for mark in found.marks] == [(5, "paper"), (MESSAGE, "token")]
        assert {mark.message for mark in found.without_model.marks} == {5, MESSAGE}


@with_a_reader
def test_a_reader_reads_with_its_model(release, facts):
    loaded = load(release / "reader.pickle")
    assert type(loaded) is disc.Reader
    found = loaded.detect(f"{facts['paper_text']}\n\n{facts['generation']['text']}", scheme=[TOKEN, PAPER])
    assert ([mark.message for mark in found.marks], len(found.checked.models)) == ([5, MESSAGE], 1)


@with_a_reader
def test_a_reader_on_the_onnx_engine_loads_its_model_again(release, llama_folder):
    loaded = load(release / "onnx-reader.pickle", llama_folder)
    assert loaded.detect(toy_text(disc.Watermark(KEY, GPT2), MESSAGE, tokens=60)).message == MESSAGE
    assert "ONNX Runtime" in loaded._model.description


def test_an_embed_config_marks_text(release):
    model, tokenizer = tiny_parts().values()
    torch.manual_seed(0)
    options = {"do_sample": True, "top_k": 0, "max_new_tokens": 100}
    [row] = model.generate(torch.tensor([[1]]), watermarking_config=load(release / "embed-config.pickle"), **options)
    assert disc.Watermark(KEY, tokenizer).detect(tokenizer.decode(row), scheme=TOKEN).message == MESSAGE


def test_a_writer_writes_what_its_seed_gave(release, facts):
    writer, options = load(release / "writer.pickle"), {"max_new_tokens": 80, "seed": 0, "until_read": False}
    assert writer.generate(WORDS[1], MESSAGE, scheme=TOKEN, **options).text == facts["generation"]["text"]
    assert writer.generate(WORDS[1], 5, scheme=PAPER, **options).text == facts["paper_text"]


@pytest.mark.parametrize("name", ["watermark", "token-scheme", "paper-scheme", "detection", "generation"])
def test_a_program_that_has_not_imported_disc_loads_them_without_torch(release, name):
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__, 'torch' in sys.modules)"
    output = subprocess.check_output(
        [sys.executable, "-c", code], input=(release / f"{name}.pickle").read_bytes(), cwd=ROOT
    )
    assert output.decode().split() == [name.title().replace("-", ""), "False"]
