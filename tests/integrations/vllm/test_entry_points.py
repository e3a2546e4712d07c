"""What vLLM loads, among stand-ins for its modules, and whether pip can install the two together."""

import importlib
import sys
import tomllib
from types import SimpleNamespace

import pytest
import torch
from packaging.requirements import Requirement

from disc.integrations.vllm import front_end
from tests.integrations.vllm.stand_ins import KEY, engine_config, forced, params
from tests.support import GPT2, ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
V1, V2 = "vllm.v1.sample.logits_processor", "vllm.v1.worker.gpu.sample.logits_processor"


class BadRequestError(Exception):
    pass


def load(group):
    module, name = PROJECT["entry-points"][group]["disc"].split(":")
    return getattr(importlib.import_module(module), name)


@pytest.fixture
def modules(monkeypatch):
    def add(name, **contents):
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(**contents, __spec__=None))

    monkeypatch.setattr(front_end, "_serving", front_end._Serving())
    yield add
    sys.modules.pop("disc.integrations.vllm.processor", None)
    front_end._watch_engines.cache_clear()
    front_end._watch_requests.cache_clear()


@pytest.mark.parametrize("packages", [[V1], [V2], [V1, V2]])
def test_the_processor_has_each_interface_that_this_vllm_has(modules, packages):
    bases = [type("LogitsProcessor", (), {}) for _ in packages]
    for package, base in zip(packages, bases, strict=True):
        modules(package, LogitsProcessor=base)
    assert load("vllm.logits_processors").__bases__ == tuple(bases)


@pytest.mark.parametrize("key", ["", KEY])
def test_the_processor_marks_only_with_a_key(modules, operator, key):
    operator(DISC_KEY=key)
    modules("vllm.tokenizers", cached_tokenizer_from_config=lambda _: None)
    processor = load("vllm.logits_processors")(engine_config(tokenizer=GPT2), torch.device("cpu"), False)
    processor.update_state(SimpleNamespace(removed=[], moved=[], added=[(0, params("a"), [1], [])]))
    assert (forced(processor.apply(torch.zeros(1, 500))[0]) is not None) == bool(key)


def test_replicas_and_restarts_open_otherwise_unless_they_are_given_one_seed(modules, operator):
    operator(DISC_KEY=KEY)
    modules("vllm.tokenizers", cached_tokenizer_from_config=lambda _: None)

    def first_token(instance_id, seed=0, nodes=1):
        config = engine_config(tokenizer=GPT2, seed=seed)
        config.instance_id, config.parallel_config.nnodes_within_dp = instance_id, nodes
        processor = load("vllm.logits_processors")(config, torch.device("cpu"), False)
        processor.update_state(SimpleNamespace(removed=[], moved=[], added=[(0, params("a"), [1], [])]))
        return forced(processor.apply(torch.zeros(1, 2000))[0])

    assert first_token("1") == first_token("1") != first_token("2")
    assert first_token("1", seed=7) == first_token("2", seed=7) != first_token("2", seed=8)
    assert first_token("1", nodes=2) == first_token("2", nodes=2), "One engine's workers must agree."


def test_an_unknown_vllm_starts_only_without_a_key(modules, operator):
    modules("vllm.v1.engine.input_processor")
    load("vllm.general_plugins")()
    operator(DISC_KEY=KEY)
    with pytest.raises(RuntimeError, match="does not know this version"):
        load("vllm.general_plugins")()


def test_the_front_end_refuses_before_vllm_begins(modules, operator):
    def request_class():
        methods = {"to_sampling_params": lambda self: self.params, "to_beam_search_params": lambda _: "beams"}
        return type("Request", (SimpleNamespace,), methods | {"model_extra": {}, "vllm_xargs": None})

    classes = {module: request_class() for module in front_end._REQUEST_CLASSES}
    for module, name in front_end._REQUEST_CLASSES.items():
        modules(f"vllm.entrypoints.{module}.protocol", **{name: classes[module]})
    engine = type("InputProcessor", (), {"__init__": lambda self, config: None})
    offline, chat = type("LLM", (), {"beam_search": lambda _: "beams"}), classes["openai.chat_completion"]
    modules("vllm.v1.engine.input_processor", InputProcessor=engine)
    modules("vllm.entrypoints.llm", LLM=offline)
    modules("vllm.exceptions", VLLMValidationError=BadRequestError)
    platform = type("Platform", (), {"is_tpu": lambda _: False, "__getattr__": lambda *_: None})
    modules("vllm.platforms", current_platform=platform())
    operator(DISC_KEY=KEY)
    load("vllm.general_plugins")()
    with pytest.raises(ValueError, match="speculative"):
        engine(engine_config(speculative_config=object()))
    platform.uses_standalone_cpu_model_runner = lambda _: True
    with pytest.raises(ValueError, match="loads no plug-in"):
        engine(engine_config())
    del platform.uses_standalone_cpu_model_runner

    engine(engine_config(logprobs_mode="processed_logits"))
    assert chat().to_beam_search_params() == offline().beam_search() == "beams"
    assert chat(params=params("a")).to_sampling_params() == params("a")
    for words, convert in {
        "processed_logits": chat(params=params("a", logprobs=1)).to_sampling_params,
        "inside vllm_xargs": chat(params=params(), model_extra={"disc_message": "a"}).to_sampling_params,
        "beam search": chat(vllm_xargs={"disc_message": "a"}).to_beam_search_params,
    }.items():
        with pytest.raises(BadRequestError, match=words):
            convert()

    operator(DISC_MESSAGE="ours")
    engine(engine_config())
    with pytest.raises(ValueError, match="beam search"):
        offline().beam_search()


def test_our_ranges_take_in_the_versions_that_vllm_asks_for():
    ranges = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}
    # What vLLM 0.32 to 0.35 pin, or the lowest that they allow. Their numba holds NumPy back.
    wanted = {"transformers": ["5.16.1"], "torch": ["2.13.0", "2.14.0"], "fastapi": ["0.133.0"], "numpy": ["2.3.5"]}
    assert all(version in ranges[name] for name, versions in wanted.items() for version in versions)
