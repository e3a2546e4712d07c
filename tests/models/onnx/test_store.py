"""The conversion and its cache when things go wrong, and the way back to torch."""

import errno
import subprocess
import sys

import psutil
import pytest

import disc
from disc.models import loading, torch_engine
from disc.models.onnx import graph, network, quantising, store
from disc.models.onnx.engine import OnnxModel
from tests.support import ROOT, save_tiny_llama, tiny_model

FETCH = "import sys; from disc.models.onnx import store; print(store.fetch(sys.argv[1], 'r', print).folder)"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DISC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(loading, "_entries", {})
    return tmp_path / "cache"


@pytest.fixture
def conversions(cache, conversions, brief_check):
    return conversions


def folders(cache):
    return [path for path in cache.glob("*") if path.is_dir()]


def load_anew(name):
    loading._entries.clear()
    return loading.load_model(name, engine="onnx")


def falls_back(name, caplog, words):
    assert isinstance(load_anew(name), torch_engine.LanguageModel)
    assert words in loading.status(str(name), "onnx")
    assert words in caplog.messages[-1]
    assert "runs on torch" in caplog.messages[-1]
    assert (
        disc.Writer("key", name, engine="onnx")
        .generate("Go", "hi", max_new_tokens=3, min_new_tokens=3, until_read=False)
        .tokens
        == 3
    )


def test_it_is_converted_once_for_each_revision_and_runtime(conversions, tmp_path, tokenizer, monkeypatch):
    name = save_tiny_llama(tmp_path / "model", tokenizer)
    assert all(isinstance(load_anew(name), OnnxModel) for _ in range(2))
    assert len(conversions) == 1
    assert "ONNX Runtime with 8-bit weights" in loading.status(name, "onnx")
    save_tiny_llama(name, tokenizer, num_hidden_layers=1)
    load_anew(name)
    assert len(conversions) == 2
    monkeypatch.setattr(store.onnxruntime, "__version__", "99.0")
    load_anew(name)
    assert len(conversions) == 3


def test_a_damaged_cache_is_made_anew(conversions, cache, llama_folder):
    expected = next(load_anew(llama_folder).logits([5]))
    [folder] = folders(cache)
    damages = [
        (network.WEIGHTS, lambda whole: whole[:-1] + bytes([whole[-1] ^ 1])),
        (network.WEIGHTS, None),
        (network.GRAPH, lambda whole: whole[:100]),
        ("facts.json", lambda whole: whole.replace(b"50256", b"50255")),
        ("facts.json", lambda _: b"[\xff"),
    ]
    for count, (name, damage) in enumerate(damages, start=2):
        whole = (folder / name).read_bytes()
        (folder / name).unlink()
        if damage:
            (folder / name).write_bytes(damage(whole))
        assert (next(load_anew(llama_folder).logits([5])) == expected).all()
        assert len(conversions) == count


def test_after_a_killed_conversion_two_processes_at_once_convert_once(cache, llama_folder):
    def fetch():
        command = [sys.executable, "-u", "-c", FETCH, llama_folder]
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT)

    killed = fetch()
    next(line for line in killed.stdout if "rounding" in line)
    for process in [killed, *psutil.Process(killed.pid).children()]:
        process.kill()
    killed.communicate()
    assert [".part-" in folder.name for folder in folders(cache)] == [True]

    said = sorted(process.communicate(timeout=200)[0].splitlines() for process in [fetch(), fetch()])
    [folder] = folders(cache)
    assert [(lines[0].split()[0], lines[-1]) for lines in said] == [("starting", str(folder)), ("waiting", str(folder))]
    shares = [float(line.split()[-1]) for line in said[0][:-1]]
    assert (len(said[1]), len(shares) > 4, shares) == (2, True, sorted(shares))


def test_a_conversion_that_is_killed_leaves_torch_to_run_the_model(cache, llama_folder, caplog, monkeypatch):
    def killed(*arguments, **options):
        process = start(*arguments, **options)
        process.kill()
        return process

    start = subprocess.Popen
    monkeypatch.setattr(store.subprocess, "Popen", killed)
    falls_back(llama_folder, caplog, "the conversion was ended")
    assert not folders(cache)


def test_a_full_disk_leaves_nothing_behind_and_the_next_start_tries_again(conversions, cache, llama_folder, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(graph.Graph, "serialised", full)
        falls_back(llama_folder, caplog, "No space left on device). See that DISC_CACHE names")
    assert not folders(cache)
    assert isinstance(load_anew(llama_folder), OnnxModel)


def test_a_cache_that_cannot_be_made_leaves_torch(cache, llama_folder, caplog):
    cache.write_text("a file")
    falls_back(llama_folder, caplog, "DISC_CACHE names a writable folder")


def test_a_model_that_strays_too_far_is_refused_once(conversions, cache, llama_folder, caplog, monkeypatch):
    monkeypatch.setattr(quantising, "LEVELS", 3)
    for _ in range(2):
        falls_back(llama_folder, caplog, "the limit is 0.01")
    assert (len(conversions), [path.name for path in cache.glob("*/*")]) == (1, ["facts.json"])


@pytest.mark.parametrize(
    ("family", "settings", "words"),
    [
        ("gemma", {}, "gemma models"),
        ("mistral", {"sliding_window": 512}, "a sliding window"),
        ("qwen2", {"use_sliding_window": True, "sliding_window": 8, "max_window_layers": 1}, "a sliding window"),
        ("llama", {"rope_parameters": {"rope_type": "dynamic", "factor": 2.0, "rope_theta": 1e4}}, "positions that"),
        ("llama", {"hidden_act": "gelu"}, "this model's layers"),
    ],
)
def test_an_unsupported_model_runs_on_torch(conversions, tmp_path, tokenizer, caplog, family, settings, words):
    falls_back(save_tiny_llama(tmp_path / "model", tokenizer, family, **settings), caplog, f"not support {words}")
    assert not conversions


def test_a_machine_without_the_runtime_keeps_torch(cache, llama_folder, caplog, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    for name in ("loader", "store"):
        monkeypatch.delitem(sys.modules, f"disc.models.onnx.{name}", raising=False)
        monkeypatch.delattr(disc.models.onnx, name, raising=False)
    falls_back(llama_folder, caplog, "did not start (import of onnxruntime")


def test_a_loaded_model_keeps_torch_and_a_missing_one_is_an_error(cache, tokenizer, caplog):
    disc.Reader("key", tiny_model(), tokenizer=tokenizer, engine="onnx")
    assert "needs the model's name or folder" in caplog.text
    with pytest.raises(OSError, match="Could not load the model"):
        disc.Writer("key", cache.parent, engine="onnx")
