import os

import pytest

import disc
from tests.support import GPT2, save_tiny_llama, save_with_fixed_logits, tiny_model, with_chat_template

# Before any test can import ONNX Runtime.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"


def pytest_collection_modifyitems(items):
    """The browser's slow files go first, so that both workers end together."""
    items.sort(key=lambda item: item.path.parent.name != "web")


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """Converted models stay out of the user's own cache."""
    os.environ["DISC_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def llama_folder(tmp_path_factory, tokenizer):
    return save_tiny_llama(tmp_path_factory.mktemp("llama"), with_chat_template(tokenizer))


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
def model_folder(tmp_path_factory, tokenizer):
    return save_with_fixed_logits(tmp_path_factory.mktemp("model"), tiny_model(), tokenizer)
