"""Compares DISC with the green-list and SynthID watermarks of transformers, on your own prompts.

    python examples/compare_watermarks.py "The old bridge" "Early one morning in May,"
    python examples/compare_watermarks.py --file prompts.txt --model HuggingFaceTB/SmolLM2-360M-Instruct

One model answers each prompt with each watermark, and without any. Every detector gets only the text, and must reach
the same p-value. The unmarked texts show whether it keeps that promise.
"""

import random
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from scipy.stats import binom
from transformers import (
    AutoModelForCausalLM,
    AutoTokenizer,
    SynthIDTextWatermarkingConfig,
    WatermarkDetector,
    WatermarkingConfig,
)

import disc

FIRST_WORDS = 20
DELETED_SHARE = 0.3


@dataclass(frozen=True)
class Method:
    """`config` goes to `generate`. `read` gives a text's p-value, and the message if there is one."""

    name: str
    config: Any
    read: Callable[[str], tuple[float, object]]
    message: object = None


def disc_methods(tokenizer: Any, key: bytes, message: str) -> list[Method]:
    """The id scheme with a list of one asks what the other watermarks do. The other two also search for a message."""
    watermark = disc.Watermark(key, tokenizer)

    def method(scheme: str, hidden: str | int, among: list[str] | None = None) -> Method:
        def read(text: str) -> tuple[float, object]:
            found = watermark.detect(text, scheme=scheme, among=among)
            return found.p_value, found.message

        return Method(f"DISC {scheme}", watermark.embed(hidden, scheme), read, None if among else hidden)

    return [method("token", message), method("paper", 11), method("id", message, [message])]


def green_list(model: Any, tokenizer: Any, key: int) -> Method:
    """Without the watermark, each distinct pair of tokens is green with a known chance."""
    config = WatermarkingConfig(hashing_key=key)
    detector: Any = WatermarkDetector(model.config, "cpu", config, ignore_repeated_ngrams=True)

    def read(text: str) -> tuple[float, None]:
        tokens = tokenizer(text, add_special_tokens=False, return_tensors="pt").input_ids
        if tokens.shape[1] <= config.context_width + 1:
            return 1.0, None
        counts = detector(tokens, return_dict=True)
        return binom.sf(counts.num_green_tokens[0] - 1, counts.num_tokens_scored[0], config.greenlist_ratio), None

    return Method("Green list", config, read)


def synthid(model: Any, tokenizer: Any, keys: list[int]) -> Method:
    """Without the watermark, the g-values after each new context are fair coins. Its trained detector is not used."""
    config = SynthIDTextWatermarkingConfig(ngram_len=5, keys=keys)
    processor: Any = config.construct_processor(model.config.vocab_size, torch.device("cpu"))

    def read(text: str) -> tuple[float, None]:
        tokens = tokenizer(text, add_special_tokens=False, return_tensors="pt").input_ids
        if tokens.shape[1] < config.ngram_len:
            return 1.0, None
        g = processor.compute_g_values(tokens)[processor.compute_context_repetition_mask(tokens)]
        return binom.sf(int(g.sum()) - 1, g.numel(), 0.5), None

    return Method("SynthID", config, read)


def write(model: Any, tokenizer: Any, prompt: str, config: Any, options: Namespace) -> list[str]:
    """All texts have the same length, and only the temperature shapes the model's distribution."""
    if tokenizer.chat_template:
        chat = [{"role": "user", "content": prompt}]
        inputs = tokenizer.apply_chat_template(chat, add_generation_prompt=True, return_tensors="pt", return_dict=True)
    else:
        inputs = tokenizer(prompt, return_tensors="pt")
    start, window = inputs.input_ids.shape[1], getattr(model.config, "max_position_embeddings", None)
    if window and start + options.tokens > window:
        raise ValueError(f"A prompt and its text exceed the model's {window:,} tokens. Shorten it, or lower --tokens.")
    output = model.generate(
        **inputs,
        do_sample=True,
        temperature=options.temperature,
        top_k=0,
        top_p=1.0,
        min_new_tokens=options.tokens,
        max_new_tokens=options.tokens,
        num_return_sequences=options.texts,
        pad_token_id=tokenizer.eos_token_id,
        watermarking_config=config,
    )
    return list(tokenizer.batch_decode(output[:, start:], skip_special_tokens=True, clean_up_tokenization_spaces=False))


def table_row(method: Method, marked: list[str], unmarked: list[str], fpr: float) -> list[str]:
    def detected(texts: list[str]) -> str:
        return f"{sum(method.read(text)[0] <= fpr for text in texts)} of {len(texts)}"

    chance = random.Random(0)  # Each method loses the words in the same places.
    beginnings = [" ".join(text.split(" ")[:FIRST_WORDS]) for text in marked]
    thinned = [" ".join(word for word in text.split(" ") if chance.random() >= DELETED_SHARE) for text in marked]
    read = "n/a"
    if method.message is not None:
        read = f"{sum(method.read(text)[1] == method.message for text in marked)} of {len(marked)}"
    return [method.name, *map(detected, (marked, beginnings, thinned, unmarked)), read]


def compare(options: Namespace) -> None:
    tokenizer = AutoTokenizer.from_pretrained(options.model, trust_remote_code=False)
    model = AutoModelForCausalLM.from_pretrained(options.model, dtype="float32", trust_remote_code=False)
    # A p-value is a promise over the choice of key, so each run draws its own.
    chance = random.Random(options.seed)
    torch.manual_seed(chance.getrandbits(32))
    methods = [
        *disc_methods(tokenizer, chance.randbytes(16), options.message),
        green_list(model, tokenizer, chance.getrandbits(24) | 1),
        synthid(model, tokenizer, chance.sample(range(1 << 16), 9)),
    ]

    def texts_of(name: str, config: Any) -> list[str]:
        texts = [text for prompt in options.prompts for text in write(model, tokenizer, prompt, config, options)]
        print(f"{name}, the first of {len(texts)} texts: {texts[0]!r}\n", flush=True)
        return texts

    unmarked = texts_of("No watermark", None)
    head = ["Whole text", f"First {FIRST_WORDS} words", f"{DELETED_SHARE:.0%} deleted", "Unmarked text", "Message read"]
    rows = [table_row(each, texts_of(each.name, each.config), unmarked, options.fpr) for each in methods]
    print(f"Texts of {options.tokens} tokens that were detected, at a false-positive rate of {options.fpr:g}:\n")
    for row in (["Watermark", *head], *rows):
        print("".join(cell.ljust(16) for cell in row).rstrip())
    print("\nThe green list changes the model's distribution, which this table does not charge it for.")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = ArgumentParser(description="Compares DISC with the watermarks of transformers, on your own prompts.")
    parser.add_argument("prompts", nargs="*", metavar="PROMPT")
    parser.add_argument("--file", type=Path, help="more prompts, one on each line, in UTF-8")
    parser.add_argument("--model", default="openai-community/gpt2", help="a name or a folder (default: GPT-2)")
    parser.add_argument("--message", default="hello", help="for DISC's token and id schemes (default: hello)")
    parser.add_argument("--texts", type=int, default=4, help="for each prompt and watermark (default: 4)")
    parser.add_argument("--tokens", type=int, default=100, help="in each text (default: 100)")
    parser.add_argument("--temperature", type=float, default=1.0, help="(default: 1)")
    parser.add_argument("--fpr", type=float, default=0.01, help="the false-positive rate (default: 0.01)")
    parser.add_argument("--seed", type=int, help="makes the keys and the texts repeatable")
    options = parser.parse_args(arguments)
    try:
        lines = options.file.read_text(encoding="utf-8-sig").splitlines() if options.file else []
    except (OSError, UnicodeError) as error:
        parser.error(f"--file must name a text file in UTF-8: {error}")
    options.prompts = [prompt for prompt in (*options.prompts, *lines) if prompt.strip()]
    if not options.prompts:
        parser.error("There is no prompt. Give some as arguments, or with --file.")
    if not (min(options.texts, options.tokens, options.temperature) > 0 and 0 < options.fpr < 1):
        parser.error("--texts, --tokens and --temperature must be above 0, and --fpr between 0 and 1.")
    try:
        compare(options)
    except OSError as error:
        parser.error(f"The model did not load. Give --model a causal model's name or folder. {error}")
    except ValueError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
