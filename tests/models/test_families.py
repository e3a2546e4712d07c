"""The torch engine gives the logits of transformers' `generate`, on a tiny random model of each family."""

import numpy as np
import pytest
import torch
from scipy.special import softmax
from transformers import CONFIG_MAPPING, AutoConfig, AutoModelForCausalLM, AutoModelForSeq2SeqLM, WatermarkingConfig

from disc.models import torch_engine
from disc.models.torch_engine import LanguageModel
from tests.models.tokenizer_kinds import tokenizer_of

_WIDTH, _PROMPT, _TOKENS = 96, [5, 6, 7, 8], 12
# A size: the names that families have for it.
_SIZES = {
    1: "bos_token_id encoder_layers n_group n_groups topk_group",
    2: "eos_token_id num_hidden_layers n_layer n_layers num_layers num_decoder_layers decoder_layers "
    "num_experts_per_tok linear_num_key_heads",
    4: "num_attention_heads n_head n_heads num_heads num_key_value_heads encoder_attention_heads rotary_dim "
    "decoder_attention_heads num_experts num_local_experts n_routed_experts state_size mamba_d_state "
    "mamba_chunk_size chunk_size linear_num_value_heads",
    6: "sliding_window attention_window_size",
    8: "head_dim d_head d_kv mamba_n_heads mamba_d_head kv_lora_rank q_lora_rank qk_rope_head_dim qk_nope_head_dim "
    "v_head_dim linear_key_head_dim linear_value_head_dim",
    32: "hidden_size d_model n_embd intermediate_size ffn_dim d_ff d_inner encoder_ffn_dim decoder_ffn_dim lru_width "
    "moe_intermediate_size shared_expert_intermediate_size word_embed_proj_dim",
    64: "mamba_d_ssm max_position_embeddings",
    _WIDTH: "vocab_size",
}
_SMALL = {name: size for size, names in _SIZES.items() for name in names.split()}
_SMALL |= {"pad_token_id": 0, "initializer_range": 0.2}


def _longrope(window):
    rope = {"rope_type": "longrope", "short_factor": [1.0] * 4, "long_factor": [9.0] * 4}
    return {"original_max_position_embeddings": window, "rope_parameters": rope}


_AS_THEY_ARE = (
    "gpt2 gptj gpt_neox gpt_bigcode openai-gpt opt bloom falcon mpt llama mistral mixtral qwen2 qwen3 qwen3_moe phi "
    "gemma gemma2 gemma3_text olmo2 cohere2 granite starcoder2 deepseek_v3 mamba falcon_mamba falcon_h1 rwkv xlnet "
    "bart mbart t5gemma"
)
_FAMILIES = [(family, {}) for family in _AS_THEY_ARE.split()] + [
    *(("phi3", _longrope(window)) for window in (3, 6, 8, 11)),  # It ends in the prompt, in a piece, or with one.
    ("bamba", {"attn_layer_indices": [1]}),
    ("jamba", {"attn_layer_period": 2, "attn_layer_offset": 1}),
    ("mamba2", {"num_heads": 8}),
    ("recurrent_gemma", {"num_hidden_layers": 3}),
    ("qwen3_next", {"num_hidden_layers": 4}),
    ("roberta", {"is_decoder": True}),
    ("t5", {"decoder_start_token_id": 0}),
]


def _shrunk(settings):
    parts = {name: part for name, part in settings.items() if isinstance(part, dict) and "hidden_size" in part}
    return {name: _SMALL[name] for name in settings if name in _SMALL} | {name: _shrunk(parts[name]) for name in parts}


def random_network(family, **settings):
    config = AutoConfig.for_model(family, **_shrunk(CONFIG_MAPPING[family]().to_dict()) | settings)
    torch.manual_seed(0)
    return (AutoModelForSeq2SeqLM if config.is_encoder_decoder else AutoModelForCausalLM).from_config(config).eval()


def by_generate(network, prompt=_PROMPT):
    """The tokens that it samples, and the logits before each."""
    prompt = torch.tensor([prompt])
    output = network.generate(
        prompt,
        attention_mask=torch.ones_like(prompt),
        do_sample=True,
        max_new_tokens=_TOKENS,
        suppress_tokens=[0, 1, 2],
        forced_eos_token_id=None,
        output_logits=True,
        return_dict_in_generate=True,
    )
    return output.sequences[0, -_TOKENS:].tolist(), torch.cat(output.logits).numpy()


def by_us(network, tokens, prompt=_PROMPT):
    source = LanguageModel(network, tokenizer_of("metaspace")).logits(prompt)
    return np.stack([next(source), *map(source.send, tokens[:-1])])


@pytest.mark.parametrize(("family", "settings"), _FAMILIES, ids=[family for family, _ in _FAMILIES])
def test_writing_and_forecasting_follow_generate(family, settings, monkeypatch):
    network = random_network(family, **settings)
    tokens, logits = by_generate(network)
    assert by_us(network, tokens) == pytest.approx(logits, abs=1e-4)

    model = LanguageModel(network, tokenizer_of("metaspace"))
    logits[:, model.end_tokens] = -np.inf
    for piece in (_TOKENS, 5):
        monkeypatch.setattr(torch_engine, "_PROMPT_TOKENS_AT_ONCE", piece // 2)
        monkeypatch.setattr(torch_engine, "_LOGITS_AT_ONCE", piece * _WIDTH)
        chances = model.forecast(_PROMPT, tokens).at(1.0)[:, 0]
        assert chances == pytest.approx(softmax(logits, axis=1)[range(_TOKENS), tokens], rel=2e-3)


@pytest.mark.parametrize("family", ["mbart", "t5gemma"])
def test_an_answer_starts_with_the_first_token_of_a_text_or_else_the_error_says_what_to_set(family):
    network = random_network(family)
    assert (network.generation_config.decoder_start_token_id, network.generation_config.bos_token_id) == (None, 1)
    network.generation_config.bos_token_id = None
    with pytest.raises(ValueError, match="Set decoder_start_token_id"):
        by_us(network, [3])


@pytest.mark.parametrize("family", ["llama", "bart"])
def test_neither_the_models_generation_defaults_nor_a_pad_token_in_the_prompt_change_anything(family, recwarn):
    network, prompt = random_network(family), [5, 0, 7]
    tokens, logits = by_generate(network, prompt)
    defaults = {"num_beams": 3, "num_return_sequences": 2, "cache_implementation": "static", "max_length": 2}
    defaults |= {"min_length": 50, "stop_strings": ["a"], "token_healing": True, "use_cache": False}
    vars(network.generation_config).update(defaults, watermarking_config=WatermarkingConfig())
    network.config.max_length = 2
    recwarn.clear()
    assert by_us(network, tokens, prompt) == pytest.approx(logits, abs=1e-4)
    assert not recwarn


def test_a_model_in_training_with_a_generate_of_its_own_still_gives_its_logits():
    network = random_network("llama")
    tokens, logits = by_generate(network)
    network.train().activation_checkpointing_enable()
    network.generate = lambda *_, **__: pytest.fail("That is not transformers' generate.")
    assert by_us(network, tokens) == pytest.approx(logits, abs=1e-4)
