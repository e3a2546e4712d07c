"""Every way into continuous batching refuses the watermark, so none gives unmarked text."""

import pytest
import torch
from transformers import AutoConfig, AutoModelForCausalLM, ContinuousBatchingConfig, GenerationConfig
from transformers.generation.continuous_batching import ContinuousBatchingManager

_PROMPTS = [[3, 4, 5]]


def small():
    return {"continuous_batching_config": ContinuousBatchingConfig(num_blocks=8, max_batch_tokens=32)}


def settings(mark=None):
    return GenerationConfig(do_sample=True, max_new_tokens=4, eos_token_id=-1, watermarking_config=mark)


@pytest.fixture
def model():
    sizes = {"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}
    config = AutoConfig.for_model("llama", vocab_size=50, eos_token_id=None, **sizes)
    return AutoModelForCausalLM.from_config(config, attn_implementation="eager").eval()


def in_the_settings(model, mark):
    model.generate_batch(_PROMPTS, settings(mark), **small())


def as_a_keyword(model, mark):
    model.generate_batch(_PROMPTS, settings(), watermarking_config=mark, **small())


def as_the_models_default(model, mark):
    model.generation_config = settings(mark)
    try:
        model.generate_batch(_PROMPTS, **small())
    finally:
        model.generation_config = settings()


def with_a_paged_cache(model, mark):
    options = {"do_sample": True, "max_new_tokens": 4, "cache_implementation": "paged"}
    model.generate(torch.tensor(_PROMPTS), watermarking_config=mark, **options, **small())


def in_a_context(model, mark):
    with model.continuous_batching_context_manager(settings(mark), **small()):
        pass


def in_a_manager(model, mark):
    ContinuousBatchingManager(model, settings(mark), **small())


@pytest.mark.parametrize(
    "enter", [in_the_settings, as_a_keyword, as_the_models_default, with_a_paged_cache, in_a_context, in_a_manager]
)
def test_it_is_refused_and_the_model_still_works(model, watermark, enter):
    with pytest.raises(ValueError, match=r"continuous batching.*Use model\.generate"):
        enter(model, watermark.embed("hi"))
    assert model.config._attn_implementation == "eager"
    assert model.generate(torch.tensor(_PROMPTS), settings(watermark.embed("hi"))).shape == (1, 7)


def test_unmarked_batches_run_and_the_manager_kept_from_one_does_not_swallow_the_mark(model, watermark):
    mark = watermark.embed("hi")
    try:
        [plain] = model.generate_batch(_PROMPTS, settings(), persistent_manager=True, **small()).values()
        assert len(plain.generated_tokens) == 4
        with pytest.raises(ValueError, match="continuous batching"):
            in_the_settings(model, mark)
    finally:
        model.destroy_cached_continuous_batching_manager()
