"""A model that cannot fit is refused before its weights are touched."""

from types import SimpleNamespace

import pytest
from transformers import AutoModelForCausalLM

import disc
from disc.models import loading, memory, published
from tests.support import GPT2, SMALL_CHAT


def test_the_count_of_weights_is_near_the_true_one(llama_folder):
    true = AutoModelForCausalLM.from_pretrained(llama_folder).num_parameters()
    assert memory.count_weights(published.load_config(llama_folder)) == pytest.approx(true, rel=0.001)
    assert memory.count_weights(published.load_config(SMALL_CHAT)) == pytest.approx(134.5e6, rel=0.001)
    assert memory.count_weights(published.load_config(GPT2)) == 0


@pytest.mark.parametrize(("engine", "purpose"), [("onnx", "to be converted"), ("torch", "in float32")])
def test_too_little_memory_is_a_clear_error_on_either_engine(llama_folder, monkeypatch, tmp_path, engine, purpose):
    monkeypatch.setenv("DISC_CACHE", str(tmp_path))
    monkeypatch.setattr(loading, "_entries", {})
    monkeypatch.setattr(memory, "free_bytes", lambda: 1000)
    with pytest.raises(OSError, match=f"^There is not enough memory.*GB {purpose}.*Choose a smaller model"):
        disc.Writer("key", llama_folder, engine=engine)
    assert loading.has_failed(llama_folder, engine)


@pytest.mark.parametrize(("limit", "free"), [("3000", 2000), ("max", 9000)])
def test_a_containers_limit_counts(tmp_path, monkeypatch, limit, free):
    (tmp_path / "memory.max").write_text(f"{limit}\n")
    (tmp_path / "memory.stat").write_text("anon 1000\nfile 1500\n")
    monkeypatch.setattr(memory, "_CGROUP", tmp_path)
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: SimpleNamespace(available=8000, total=8000))
    monkeypatch.setattr(memory.psutil, "swap_memory", lambda: SimpleNamespace(free=1000))
    assert memory.free_bytes() == free
