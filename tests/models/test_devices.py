"""Which device a model runs on. No GPU is needed: torch is told that there is one, and the weights stay put."""

from types import SimpleNamespace

import pytest
import torch

import disc
from disc.cli import main
from disc.models import loading, torch_engine
from disc.models.onnx.engine import OnnxModel
from disc.models.presets import CHAT_MODEL, LARGE_CHAT_MODEL
from disc.web import host as hosting
from disc.web.host import Host
from tests.support import tiny_model


@pytest.fixture
def machine(monkeypatch):
    """Gives this machine a GPU, or none. A model on torch then only says where it would be."""

    def machine(gpu):
        monkeypatch.setattr(torch.cuda, "is_available", lambda: gpu == "cuda")
        monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
        monkeypatch.setattr(torch.backends.mps, "is_available", lambda: gpu == "mps")

    for name in ("DISC_MODEL", "DISC_MODELS", "DISC_ENGINE", "DISC_DEVICE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(loading, "_entries", {})
    monkeypatch.setattr(loading, "_default_device", "auto")
    monkeypatch.setattr(
        torch_engine,
        "from_name",
        lambda _, device: SimpleNamespace(description=f"torch on {device}.", encode_prompt=list),
    )
    return machine


@pytest.mark.parametrize(
    ("gpu", "engine", "device", "runs"),
    [
        ("mps", "onnx", "auto", "onnx"),
        ("mps", "onnx", "mps", "torch on mps."),
        ("mps", None, None, "onnx"),
        ("cuda", None, None, "torch on cuda."),
        ("mps", "torch", "auto", "torch on mps."),
        ("mps", "torch", "cpu", "torch on cpu."),
        ("cuda", "onnx", "auto", "torch on cuda."),
        ("cuda", "onnx", "cpu", "onnx"),
        ("cuda", "torch", torch.device("cuda", 1), "torch on cuda:1."),
    ],
)
def test_the_engine_and_the_device(machine, llama_folder, conversions, caplog, gpu, engine, device, runs):
    machine(gpu)
    model = disc.Reader("key", llama_folder, engine=engine, device=device)._model
    assert ("onnx" if isinstance(model, OnnxModel) else model.description) == runs
    assert ("since the ONNX engine is for CPUs" in caplog.text) == (engine == "onnx" != runs)
    if runs == "onnx":
        load_again, _ = model.__reduce__()
        assert load_again() is model


def test_a_design_that_onnx_lacks_falls_back_to_the_device_asked_for(machine, model_folder):
    machine("mps")
    for device, runs in (("auto", "torch on mps."), ("cpu", "torch on cpu.")):
        assert loading.load_model(model_folder, None, "onnx", device).description == runs


def test_naming_the_default_device_loads_no_second_copy(machine):
    machine(None)
    assert loading.load_model("name", engine="torch", device="cpu") is loading.load_model("name", engine="torch")


@pytest.mark.parametrize(
    ("device", "words"),
    [("gpu", "must be 'auto', 'cpu'"), ("mps", "finds only cpu, cuda, cuda:0, cuda:1"), ("cuda:2", "not available")],
)
def test_a_bad_device_is_an_error_everywhere(machine, monkeypatch, capsys, device, words):
    machine("cuda")
    for engine in ("torch", "onnx"):
        with pytest.raises(ValueError, match=words):
            disc.Writer("key", "name", engine=engine, device=device)
    monkeypatch.setenv("DISC_KEY", "key")
    monkeypatch.setattr("disc.web.launch", None)
    for command in (["generate", "Go", "-m", "hi"], ["detect", "--with-model"], ["demo"]):
        for variable, flag in ((device, []), ("cpu", ["--device", device])):
            monkeypatch.setenv("DISC_DEVICE", variable)
            with pytest.raises(SystemExit, match="2"):
                raise SystemExit(main([*command, *flag]))
            assert words in capsys.readouterr().err


def test_a_loaded_model_is_not_moved(tokenizer):
    model = tiny_model()
    assert disc.Reader("key", model, tokenizer=tokenizer, device="cpu")._model.network is model
    with pytest.raises(ValueError, match=r"is on cpu.*model.to\('cuda'\)"):
        disc.Reader("key", model, tokenizer=tokenizer, device="cuda")


@pytest.mark.parametrize(
    ("gpu", "engine", "device", "first"),
    [
        ("mps", "onnx", "auto", CHAT_MODEL),
        ("mps", "torch", "auto", LARGE_CHAT_MODEL),
        ("mps", "onnx", "mps", LARGE_CHAT_MODEL),
        ("cuda", "onnx", "cpu", CHAT_MODEL),
    ],
)
def test_the_page_starts_on_the_large_model_only_if_a_gpu_runs_it(machine, gpu, engine, device, first):
    machine(gpu)
    assert Host.from_environment(engine=engine, device=device).models[0] == first


def test_the_pages_models_load_on_the_hosts_device(machine, monkeypatch):
    machine("cuda")
    monkeypatch.setenv("DISC_DEVICE", "cuda:1")
    monkeypatch.setattr(hosting, "in_background", lambda work: work())
    Host.from_environment(["first", "second"]).load_early()
    assert loading.status("first", "onnx").startswith("torch on cuda:1,")
    assert loading.load_model("second", engine="onnx").description == "torch on cuda:1."


def test_every_use_of_mps_holds_one_lock(monkeypatch, model_folder):
    held = []

    def note_lock(result):
        held.append(torch_engine._MPS.locked())
        return result

    network = SimpleNamespace(device=torch.device("mps"), config=tiny_model().config, eval=lambda: network)
    network.to = lambda _: note_lock(network)
    monkeypatch.setattr(torch_engine, "load_pretrained", lambda *_, **__: network)
    monkeypatch.setattr(torch_engine._Run, "_step", lambda *_: note_lock(torch.zeros(1, 2)))
    monkeypatch.setattr(torch, "cat", lambda parts: note_lock(parts[0]))
    torch_engine._Run(torch_engine._load_network(str(model_folder), "mps"), [1]).advance([], 1)
    assert (held, torch_engine._MPS.locked()) == ([True] * 3, False)
