import gc
import os
from functools import cache

import pytest

import disc
from tests.support import DISTILGPT2, GPT2, save_tiny_llama, save_with_fixed_logits, tiny_model, with_chat_template

# Before any test can import ONNX Runtime.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"


# A test that needs one of these is slow, as is one marked so. `make quick` leaves them out.
_SLOW_FIXTURES = {"browser", "app", "url", "gpt2", "distilgpt2"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # The folders with the longest files go first, so that both workers end together.
    first = ["web", "onnx", "tests", "models", "integrations", "detection"]
    items.sort(key=lambda item: first.index(name) if (name := item.path.parent.name) in first else len(first))


def pytest_collection_finish():
    gc.freeze()  # Else each full collection walks through all that torch, transformers and Gradio have imported.


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """Converted models stay out of the user's own cache."""
    os.environ["DISC_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def llama_folder(tmp_path_factory, tokenizer):
    return save_tiny_llama(tmp_path_factory.mktemp("llama"), with_chat_template(tokenizer))


@pytest.fixture
def conversions(monkeypatch):
    """The names of the models that get converted. That is done in this process, which spares importing torch."""
    from disc.models import published
    from disc.models.onnx import conversion, store

    names = []
    monkeypatch.setattr(
        store, "_run_conversion", lambda name, to, _: names.append(name) or conversion.convert(name, to)
    )
    monkeypatch.setattr(published, "load_tokenizer", cache(published.load_tokenizer))
    return names


@pytest.fixture(scope="session")
def watermark():
    return disc.Watermark("the test key", GPT2)


@pytest.fixture(scope="session")
def tokenizer():
    from transformers import AutoTokenizer

    tokenizer = AutoTokenizer.from_pretrained(GPT2, padding_side="left")
    tokenizer.pad_token = tokenizer.eos_token
    return tokenizer


@pytest.fixture(scope="session")
def gpt2():
    from transformers import AutoModelForCausalLM

    return AutoModelForCausalLM.from_pretrained(GPT2)


@pytest.fixture(scope="session")
def distilgpt2():
    from transformers import AutoModelForCausalLM

    return AutoModelForCausalLM.from_pretrained(DISTILGPT2)


@pytest.fixture(scope="session")
def model_folder(tmp_path_factory, tokenizer):
    return save_with_fixed_logits(tmp_path_factory.mktemp("model"), tiny_model(), tokenizer)
