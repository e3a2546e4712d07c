"""Quick stand-ins for a language model, and texts that the tests share."""

import copy
import math
import time
from functools import cache
from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, settings

from disc.detection.search import detect
from disc.models.sampling import take_token
from disc.text.forecast import Forecast
from disc.text.vocabulary import load_vocabulary
from disc.watermark import make_sampler, options_of
from disc.web.examples import human_text

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests/cases"
GPT2 = "openai-community/gpt2"
DISTILGPT2 = "distilbert/distilgpt2"
FLAN = "google/flan-t5-small"
SMALL_CHAT = "HuggingFaceTB/SmolLM2-135M-Instruct"
GPT2_WIDTH = 50257
HUMAN = human_text()
HOSTILE = '<img src=x onerror="window.hit=1"> **b** $x^2$ ${7*7} {{7}} \x1b[2J'

SET_LENGTH = {"until_read": False, "with_model": False}
"""For a text that ends at its length, and is read back without the model."""

seeded = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))


@cache
def word_tokens():
    """GPT-2's tokens that are a space and a lower-case word, so that any row of them tokenises back."""
    vocabulary = load_vocabulary(GPT2)
    texts = ((token, vocabulary.decode([token])) for token in range(GPT2_WIDTH))
    return np.array([token for token, text in texts if text[:1] == " " and text[1:].isalpha() and text.isascii()])


def toy_distribution(random, choices=60):
    probabilities = np.zeros(GPT2_WIDTH, np.float32)
    probabilities[random.choice(word_tokens(), choices, replace=False)] = random.dirichlet(np.ones(choices))
    return probabilities


def toy_text(watermark, message, scheme="token", tokens=200, *, seed=0, choices=60):
    """Watermarked word salad. 60 choices give about GPT-2's entropy."""
    random = np.random.default_rng(seed)
    sampler, taken = make_sampler(watermark, message, scheme), []
    for _ in range(tokens):
        probabilities = toy_distribution(random, choices)
        taken.append(take_token(sampler, probabilities, random))
        sampler.advance(taken[-1], probabilities[taken[-1]])
    return load_vocabulary(GPT2).decode(taken).strip()


def mostly_forced_text(watermark, message, scheme, *, choices, options, every, seed=0):
    """After a lively opening, only one token in `every` is a choice. Gives the text, and which tokens those are."""
    random = np.random.default_rng(seed)
    # It starts with a word that stays one token without a space in front, so that no place moves.
    sampler, taken = make_sampler(watermark, message, scheme), load_vocabulary(GPT2).encode("The")[0].tolist()
    sampler.advance(taken[0], 1.0)
    chosen = np.arange(choices * every) % every == every - 1
    for is_choice in chosen[1:]:
        probabilities = toy_distribution(random, options if is_choice or sampler.in_opening else 1)
        taken.append(take_token(sampler, probabilities, random))
        sampler.advance(taken[-1], probabilities[taken[-1]])
    return load_vocabulary(GPT2).decode(taken), chosen


@cache
def _hopeless_logits(width):
    """All differ, since NumPy takes twenty times as long to find the largest among equals."""
    import torch

    return torch.tensor(-60 - np.random.default_rng(0).random(width), dtype=torch.float32)


def tiny_model(width=GPT2_WIDTH, *, preferred=None, end_chance=0.0, positions=256):
    """A real transformers model whose logits are fixed: even over word tokens, or `preferred` {token: logit}."""
    import torch
    from transformers import GPT2Config, GPT2LMHeadModel

    config = GPT2Config(
        vocab_size=width, n_embd=4, n_layer=1, n_head=1, n_positions=positions, tie_word_embeddings=False
    )
    model = GPT2LMHeadModel(config).eval()
    preferred = preferred or dict.fromkeys(word_tokens()[::400].tolist(), 0.0)
    model.lm_head = torch.nn.Linear(4, width)
    with torch.no_grad():
        model.lm_head.weight.zero_()
        model.lm_head.bias.copy_(_hopeless_logits(width))
        model.lm_head.bias[list(preferred)] = torch.tensor(list(preferred.values()), dtype=torch.float32)
        if end_chance:
            model.lm_head.bias[50256] = model.lm_head.bias.logsumexp(0) + math.log(end_chance / (1 - end_chance))
    model.generation_config.pad_token_id = 50256
    return model


def answer(watermark, question, **options):
    """Of a file's check, as the command line gives it without the model."""
    return detect(question.text, options_of(watermark, None, searches=question.searches, **options))


def as_sentence(words):
    return f"{words[0].upper()}{words[1:]}."


def overlap(first, second):
    """Intersection over union of two spans."""
    shared = max(0, min(first[1], second[1]) - max(first[0], second[0]))
    return shared / (max(first[1], second[1]) - min(first[0], second[0]))


def chain_model(*, end_chance=0.0, positions=1024, seed=0):
    """As in a chat model's answers, most words are forced and some are open. The last token alone decides which."""
    import torch

    model, words = tiny_model(positions=positions), word_tokens()[:20_000]

    def logits_after(token):
        random, logits = np.random.default_rng([seed, token]), _hopeless_logits(GPT2_WIDTH).clone()
        options = random.choice(words, 6 if random.random() < 0.4 else 1)
        logits[options] = torch.tensor(random.normal(size=len(options)) / 2, dtype=torch.float32)
        if end_chance and len(options) > 1:
            logits[50256] = logits.logsumexp(0) + math.log(end_chance / (1 - end_chance))
        return logits

    def replace_logits(_, arguments, named, output):
        tokens = named["input_ids"][0, -output.logits.shape[1] :].tolist()
        output.logits = torch.stack([logits_after(token) for token in tokens])[None]

    model.register_forward_hook(replace_logits, with_kwargs=True)
    return model


def with_chat_template(tokenizer):
    chatty = copy.copy(tokenizer)
    chatty.chat_template = (
        "{% for turn in messages %}{{ turn.role }}: {{ turn.content }} {% endfor %}"
        "{% if add_generation_prompt %}assistant {{ messages | length }}{% endif %}"
    )
    return chatty


def random_forecast(tokens, seed=0, spread=4.0):
    """What some model might have said of `tokens`. With a wide `spread` it is sure of itself, and often wrong."""
    random = np.random.default_rng(seed)
    logits = spread * random.standard_normal((len(tokens), GPT2_WIDTH), np.float32)
    logits[np.arange(len(tokens)), tokens] = spread * random.uniform(2, 7, len(tokens))
    return Forecast.of(logits, tokens)


def save_tiny_llama(folder, tokenizer, family="llama", **settings):
    """A random model that the ONNX engine takes. Its layers matter to its logits, and it writes only whole words."""
    import torch
    from transformers import AutoConfig, AutoModelForCausalLM

    sizes = {"hidden_size": 64, "intermediate_size": 96, "num_hidden_layers": 2, "max_position_embeddings": 2048}
    sizes |= {"num_attention_heads": 4, "num_key_value_heads": 2, "head_dim": 16, "vocab_size": GPT2_WIDTH}
    ends = {"bos_token_id": 50256, "eos_token_id": 50256, "tie_word_embeddings": False}
    torch.manual_seed(0)
    model = AutoModelForCausalLM.from_config(AutoConfig.for_model(family, **sizes | ends | settings))
    with torch.no_grad():
        for name, weight in model.named_parameters():
            weight.normal_(float("norm" in name), 0.1)
        # One channel is the same for all tokens, and the head uses it to favour words.
        model.model.embed_tokens.weight.mul_(10)[:, 0] = 5
        for layer in model.model.layers:
            layer.self_attn.o_proj.weight[0] = layer.mlp.down_proj.weight[0] = 0
        model.lm_head.weight[:, 0] = -5
        model.lm_head.weight[word_tokens()[::100], 0] = 0
    model.save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return str(folder)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)
    return result


def save_with_fixed_logits(folder, model, tokenizer):
    """For a `tiny_model`. A saved GPT-2 has no bias on its head, so the last layer norm carries it."""
    model.transformer.ln_f.weight.data.zero_()
    model.transformer.ln_f.bias.data.fill_(0.25)
    model.lm_head.weight.data[:] = model.lm_head.bias.data[:, None]
    model.lm_head.bias = None
    model.save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return folder
