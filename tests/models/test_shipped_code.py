"""Code that comes with a model is never run, and nobody is asked. The code here only leaves an empty file."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from transformers import AutoConfig, AutoModelForCausalLM, dynamic_module_utils

import disc
from disc.models.onnx import store
from tests.models.tokenizer_kinds import tokenizer_of
from tests.support import ROOT

_REFUSAL = "never runs code that comes with a model. If you trust it, load it yourself"


def edit(path, **settings):
    path.write_text(json.dumps(json.loads(path.read_text()) | settings))


@pytest.fixture
def sentinel(tmp_path):
    return tmp_path / "it ran"


@pytest.fixture
def folder(tmp_path, sentinel, monkeypatch):
    """A sound model, beside code that its settings do not name yet."""
    folder, tokenizer = tmp_path / "model", tokenizer_of("byte level")
    sizes = {"hidden_size": 32, "intermediate_size": 32, "num_hidden_layers": 1, "num_attention_heads": 2}
    AutoModelForCausalLM.from_config(AutoConfig.for_model("llama", vocab_size=300, **sizes)).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    (folder / "custom_generate").mkdir()
    for file in ("own.py", "custom_generate/generate.py"):
        (folder / file).write_text(f"open({str(sentinel)!r}, 'w').close()\n")
    monkeypatch.setenv("HF_MODULES_CACHE", str(tmp_path / "modules"))
    monkeypatch.setattr(dynamic_module_utils, "HF_MODULES_CACHE", str(tmp_path / "modules"))
    return folder


@pytest.fixture
def questions(monkeypatch):
    asked = []
    monkeypatch.setattr("builtins.input", lambda question: asked.append(question) or "y")
    return asked


def own_config(folder, _):
    edit(folder / "config.json", model_type="own", auto_map={"AutoConfig": "own.Own"})


def own_model(folder, _):
    edit(folder / "config.json", model_type="vit", auto_map={"AutoModelForCausalLM": "own.Own"})


def own_part_of_a_model(folder, _):
    encoder = json.loads((folder / "config.json").read_text())
    decoder = {"model_type": "vit", "auto_map": {"AutoModelForCausalLM": f"{folder}--own.Own"}}
    settings = {"model_type": "encoder-decoder", "is_encoder_decoder": True, "encoder": encoder, "decoder": decoder}
    (folder / "config.json").write_text(json.dumps(settings))


def own_tokenizer(folder, _):
    edit(folder / "tokenizer_config.json", tokenizer_class="Own", auto_map={"AutoTokenizer": ["own.Own", None]})


def own_attention(folder, _):
    edit(folder / "config.json", attn_implementation="own/attention")


def code_in_the_weights(folder, sentinel):
    class Touch:
        def __reduce__(self):
            return Path.touch, (sentinel,)

    (folder / "model.safetensors").unlink()
    torch.save({"weight": Touch()}, folder / "pytorch_model.bin")


@pytest.mark.parametrize("ship", [own_config, own_model, own_part_of_a_model, own_tokenizer, code_in_the_weights])
def test_a_model_that_needs_its_own_code_is_refused(folder, sentinel, questions, ship):
    ship(folder, sentinel)
    for load in (disc.Writer, disc.Reader):
        with pytest.raises(OSError, match=_REFUSAL):
            load("key", folder)
    assert (questions, sentinel.exists()) == ([], False)
    assert dynamic_module_utils.TIME_OUT_REMOTE_CODE > 0, "The caller's own loading must stay as it was."


@pytest.mark.parametrize("ship", [own_config, own_tokenizer, own_attention])
def test_the_onnx_engine_refuses_it_too(folder, sentinel, questions, ship, monkeypatch):
    monkeypatch.setattr("transformers.integrations.hub_kernels.get_kernel", lambda *_, **__: sentinel.touch())
    ship(folder, sentinel)
    with pytest.raises(OSError, match=_REFUSAL):
        disc.Writer("key", folder, engine="onnx")
    assert (questions, sentinel.exists()) == ([], False)


def test_the_converting_process_refuses_it(folder, sentinel):
    code_in_the_weights(folder, sentinel)
    with pytest.raises(OSError, match="pickled weights are damaged, or hold code"):
        store.fetch(str(folder), "a revision with code", lambda *_: None)
    assert not sentinel.exists()


def test_a_model_that_transformers_knows_runs_without_the_code_beside_it(folder, sentinel, questions):
    edit(folder / "config.json", auto_map={"AutoConfig": "own.Own", "AutoModelForCausalLM": "own.Own"})
    assert (
        disc.Writer("key", folder).generate("a", "hi", min_new_tokens=3, max_new_tokens=3, until_read=False).tokens == 3
    )
    assert (questions, sentinel.exists()) == ([], False)


def test_a_y_on_standard_input_answers_no_question(folder, sentinel):
    own_tokenizer(folder, sentinel)
    (folder / "tokenizer.json").unlink()
    done = subprocess.run(
        [sys.executable, "-m", "disc", "detect", "--model", folder],
        input="y\ny\nSome text.\n",
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ | {"DISC_KEY": "key"},
    )
    assert (sentinel.exists(), done.returncode, done.stdout) == (False, 2, "")
    assert _REFUSAL in done.stderr


def test_one_function_does_all_the_loading():
    loaders = [
        (path.name, getattr(statement, "name", None))
        for path in [ROOT / "app.py", *(ROOT / "disc").rglob("*.py")]
        for statement in ast.parse(path.read_bytes()).body
        for node in ast.walk(statement)
        if isinstance(node, ast.Attribute) and node.attr == "from_pretrained"
    ]
    assert loaders == [("pretrained.py", "load_pretrained")], "Call load_pretrained, which runs no shipped code."
