import pytest

import disc
from tests.support import GPT2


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
