import pytest

import disc
from tests.support import GPT2, tiny_model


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
    folder, model = tmp_path_factory.mktemp("model"), tiny_model()
    # A saved GPT-2 has no bias on its head, so the last layer norm carries it.
    model.transformer.ln_f.weight.data.zero_()
    model.transformer.ln_f.bias.data.fill_(0.25)
    model.lm_head.weight.data[:] = model.lm_head.bias.data[:, None]
    model.lm_head.bias = None
    model.save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return folder
