"""A name or a folder gives the writer and the detector one tokenizer."""

import json
import pickle
import shutil
import subprocess
import sys

import huggingface_hub
import pytest
from huggingface_hub.errors import RemoteEntryNotFoundError
from transformers import AutoTokenizer

import disc
from disc.models.loading import load_model
from disc.models.published import load_tokenizer
from disc.text.vocabulary import load_vocabulary
from tests.models.tokenizer_kinds import backend_of, tokenizer_of
from tests.support import FLAN, ROOT, SMALL_CHAT, save_with_fixed_logits, tiny_model

_COMMIT = "0" * 40
_TEXT = "it's\n\n12 a <new> b  <an added 語> z."


def facts(vocabulary):
    tokens = range(400)
    return [*map(vocabulary.fold, tokens)], vocabulary.decode(tokens), vocabulary.encode(_TEXT)[0].tolist()


def save_model(folder, kind):
    tokenizer = tokenizer_of(kind)
    letters = dict.fromkeys(tokenizer.convert_tokens_to_ids(list("abcdefghijklmnopqrstuvwxyz")), 0.0)
    return save_with_fixed_logits(folder, tiny_model(400, preferred=letters), tokenizer)


@pytest.mark.parametrize("kind", ["byte fallback", "metaspace", "byte level"])
@pytest.mark.parametrize("tokenizer_class", ["GPT2Tokenizer", "BertTokenizer", "LlamaTokenizer", None])
def test_the_tokenizers_class_does_not_overrule_its_file(tmp_path, kind, tokenizer_class):
    save_model(tmp_path, kind)
    (tmp_path / "tokenizer_config.json").write_text(json.dumps({"tokenizer_class": tokenizer_class}))
    model, detectors = load_model(tmp_path), load_vocabulary(tmp_path)
    assert facts(model.vocabulary) == facts(detectors) == facts(load_vocabulary(backend_of(kind)))
    assert detectors.decode(model.encode_prompt("a few words")).strip() == "a few words"
    written = disc.Writer("key", tmp_path).generate("a", "hi", max_new_tokens=80, seed=0, with_model=False)
    assert written.readable
    assert disc.Watermark("key", tmp_path).detect(written.text) == written.found


@pytest.mark.parametrize("name", [SMALL_CHAT, FLAN])
def test_published_models_whose_class_has_other_rules(name):
    tokenizer, vocabulary = load_tokenizer(name)
    assert facts(vocabulary) == facts(load_vocabulary(name))
    assert type(tokenizer) is type(AutoTokenizer.from_pretrained(name))


def test_the_onnx_engine_has_the_detectors_tokenizer(llama_folder, tmp_path, conversions):
    # A new name: a model that another test loaded outlives its tokenizer's place in the cache.
    folder = shutil.copytree(llama_folder, tmp_path / "llama")
    assert load_model(folder, engine="onnx").vocabulary is load_vocabulary(folder)


_ADDED = {
    "258": {"content": "<an added 語>"},
    "260": {"content": "<end>", "special": True},
    "259": {"content": "<new>"},
}


@pytest.mark.parametrize(
    "files",
    [
        {"tokenizer_config.json": {"added_tokens_decoder": _ADDED}},
        {"tokenizer_config.json": {"added_tokens_decoder": {"1": {"content": "</s>", "special": False}}}},
        {"tokenizer_config.json": {"pad_token": "z", "add_bos_token": False, "additional_special_tokens": ["b"]}},
        {"tokenizer_config.json": {"extra_special_tokens": {"image_token": "b"}}},
        {"tokenizer_config.json": {"eos_token": "<an added 語>"}},
        {"special_tokens_map.json": {"eos_token": {"content": "z", "lstrip": False}}},
        {"added_tokens.json": {"</s>": 1, "<new>": 259}},
    ],
)
def test_tokens_that_other_files_add_count_as_they_do_in_transformers(tmp_path, files):
    backend_of("byte level").save(str(tmp_path / "tokenizer.json"))
    for file, settings in ({"tokenizer_config.json": {}} | files).items():
        (tmp_path / file).write_text(json.dumps(settings))
    (tmp_path / "config.json").write_text("{}")
    ours = load_vocabulary(tmp_path)
    assert facts(ours) == facts(load_vocabulary(AutoTokenizer.from_pretrained(tmp_path)))
    assert facts(pickle.loads(pickle.dumps(ours))) == facts(ours)


def test_a_model_without_a_tokenizer_is_refused_by_writer_and_detector_alike(tmp_path):
    tiny_model(8, preferred={0: 0.0}).save_pretrained(tmp_path)
    for load in (disc.Writer, disc.Watermark):
        with pytest.raises(OSError, match="holds no tokenizer files"):
            load("key", tmp_path)


@pytest.fixture
def snapshot(tmp_path, monkeypatch):
    """The folder of the model "some/model" in a hub cache of the test's own."""
    repository = tmp_path / "hub" / "models--some--model"
    (repository / "refs").mkdir(parents=True)
    (repository / "refs" / "main").write_text(_COMMIT)
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path / "hub"))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    return save_model(repository / "snapshots" / _COMMIT, "byte level")


def run(code):
    return subprocess.check_output([sys.executable, "-c", "import disc, sys\n" + code], cwd=ROOT, text=True).strip()


def test_offline_a_cached_model_in_an_older_format_writes_and_reads(snapshot):
    backend_of("byte level").model.save(str(snapshot))
    for file in ("tokenizer.json", "tokenizer_config.json"):
        (snapshot / file).unlink()
    code = (
        "detector = disc.Watermark('key', 'some/model')\n"
        "print(detector.detect(disc.Writer('key', 'some/model').generate('a', 'hi', seed=0).text).message)"
    )
    assert run(code) == "hi"


def test_offline_a_definition_alone_is_enough_and_a_missing_model_says_so_without_torch(snapshot):
    (snapshot / "tokenizer_config.json").unlink()
    code = (
        "disc.Watermark('key', 'some/model').detect('a few words')\n"
        "try: disc.Watermark('key', 'another/model')\n"
        "except OSError as error: print(str(error).split(':')[0], {'torch', 'transformers'} & set(sys.modules))"
    )
    assert run(code) == "Could not load the tokenizer 'another/model' set()"


def test_a_first_download_brings_the_added_tokens_too(tmp_path, monkeypatch):
    hub, cache = save_model(tmp_path / "hub", "byte level"), tmp_path / "cache"
    (hub / "tokenizer_config.json").write_text(json.dumps({"added_tokens_decoder": _ADDED}))
    cache.mkdir()

    def download(_, file):
        if not (hub / file).exists():
            raise RemoteEntryNotFoundError.__new__(RemoteEntryNotFoundError)
        return shutil.copy(hub / file, cache)

    def look_up(_, file):
        return str(cache / file) if (cache / file).exists() else None

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", look_up)
    assert load_vocabulary("not/downloaded-yet").decode([259, 260]) == "<new>"
