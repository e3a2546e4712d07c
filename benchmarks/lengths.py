"""Messages read against length at the page's defaults. It writes the data that "How much text?" shows."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks.answers import cached, inputs
from benchmarks.report import mean, parse_options, print_table, share
from disc import Reader, Watermark, schemes
from disc.core.messages import Payload
from disc.lessons import entropy
from disc.lessons.lengths import Accuracy, Case
from disc.models.engine import Engine
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL, GPT2, preset_for
from disc.models.token_loop import Draft
from disc.schemes import Scheme
from disc.text.forecast import Forecast
from disc.watermark import make_sampler
from disc.web.host import Host
from disc.web.length import measured
from disc.write_options import WriteOptions

_LENGTHS = {CHAT_MODEL: (50, 100, 150, 200, 400), GPT2: (25, 40, 60, 150)}
_BATCH = 16
_PROMPT_WORDS = 20
_LINES_APART = 3


@dataclass(frozen=True)
class Text:
    """Its key and seed are a hash of the rest, so nobody chooses them."""

    model: str
    scheme: str
    prompt: str
    index: int

    def random_bytes(self, purpose: str, count: int) -> bytes:
        return hashlib.shake_256(f"{self}/{purpose}".encode()).digest(count)


class Remembering:
    """An engine for one text and its beginnings: a model never looks ahead, so one pass serves them all."""

    def __init__(self, model: Engine) -> None:
        self._forecast, self._known = model.forecast, list[tuple[list[int], Forecast]]()

    def forecast(self, prompt: list[int], tokens: list[int]) -> Forecast:
        for earlier, known in self._known:
            if earlier[: len(tokens)] == tokens:
                return known[: len(tokens)]
        self._known.append((tokens, self._forecast(prompt, tokens)))
        return self._known[-1][1]


def _write(text: Text) -> dict[str, Any]:
    model, scheme = load_model(text.model, engine=Host.engine), schemes.resolve(text.scheme)
    seed = int.from_bytes(text.random_bytes("seed", 4))
    length = max(_LENGTHS[text.model])
    sampling = WriteOptions.of(text.model, min_new_tokens=length, max_new_tokens=length, seed=seed)
    prompt = sampling.prompt_for(text.model, text.prompt)
    sampler = make_sampler(Watermark(text.random_bytes("key", 16), model.vocabulary), scheme.example_message, scheme)
    draft = Draft(model, prompt, sampling)
    for _ in draft.write(sampler):
        pass
    estimate = entropy.estimate(model, prompt, sampling, draft.steps)
    return {"tokens": [step.chosen.token for step in draft.steps], "estimate": asdict(estimate)}


def _write_all(batch: list[Text]) -> list[dict[str, Any]]:
    with ThreadPoolExecutor(len(batch)) as pool:
        return list(pool.map(_write, batch))


def _read(text: Text, tokens: list[int], lengths: list[int]) -> list[list[list[bool]]]:
    """For each length, without the model and with it: whether the mark was found, and whether the message was read."""
    model, key = load_model(text.model, engine=Host.engine), text.random_bytes("key", 16)
    message, outcomes = schemes.resolve(text.scheme).example_message, []
    vars(model)["forecast"] = Remembering(model).forecast
    for length in reversed(lengths):
        cut = model.vocabulary.decode(tokens[:length]).strip()
        helped = Reader(key, model).detect(cut)
        plain = Watermark(key, model.vocabulary).detect(cut)
        outcomes.append([[found.watermarked, found.message == message] for found in (plain, helped)])
    del vars(model)["forecast"]
    return outcomes[::-1]


def measure(model: str, scheme: Scheme, prompts: list[str], count: int) -> Case:
    preset, message = preset_for(model), scheme.example_message
    advised = [
        WriteOptions.of(model, with_model=helped).tokens_advised(message, scheme, preset) for helped in (False, True)
    ]
    lengths = sorted({*_LENGTHS[model], *(tokens for tokens in advised if tokens <= max(_LENGTHS[model]))})
    texts = [Text(model, scheme.name, prompts[index % len(prompts)], index) for index in range(count)]
    batches = [texts[first : first + _BATCH] for first in range(0, count, _BATCH)]
    written = [each for batch in batches for each in cached((batch, preset), partial(_write_all, batch))]
    outcomes = [
        cached((text, preset, lengths), partial(_read, text, each["tokens"], lengths))
        for text, each in zip(texts, written, strict=True)
    ]
    (found, read), (_, read_with_model) = np.sum(outcomes, axis=0).transpose(1, 2, 0).tolist()
    return Case(
        model,
        preset.chat,
        preset.temperature,
        preset.min_p,
        len(load_model(model, engine=Host.engine).tokenizer),
        scheme.name,
        message.bit_length() if isinstance(message, int) else 8 * len(Payload.of(message).data),
        lengths,
        found,
        read,
        read_with_model,
        *([round(each["estimate"][name], 3) for each in written] for name in ("from_opening", "whole_text")),
    )


def _cell(case: Case, with_model: bool) -> str:
    tokens = case.estimate(with_model)
    if tokens not in case.lengths:
        return f"{tokens:,}: not measured"
    hits = case.read(with_model)[case.lengths.index(tokens)]
    return f"{tokens:,}: {share([True] * hits + [False] * (case.texts - hits))}"


def main() -> None:
    options = parse_options(__doc__, human=False)
    lines = [line for line in options.prompts.read_text(encoding="utf-8").splitlines() if line.strip()]
    starts = [" ".join(line.split()[:_PROMPT_WORDS]) for line in lines[::_LINES_APART]]
    cases = [
        measure(model, scheme, inputs("requests") if preset_for(model).chat else starts, options.texts)
        for model in _LENGTHS
        for scheme in schemes.DEFAULTS.values()
        if not scheme.needs_list
    ]
    measured.FILE.write_text("[\n" + ",\n".join(json.dumps(asdict(case)) for case in cases) + "\n]\n", encoding="utf-8")
    print_table(
        ["Model", "Scheme", "Nats a token", "The paper's bound", "Estimate without the model: read", "With it: read"],
        (
            [c.model, c.scheme, mean(c.whole_entropies), f"{c.bound():,}", _cell(c, False), _cell(c, True)]
            for c in cases
        ),
    )
    fits = {model: Accuracy.of([case for case in cases if case.model == model]) for model in _LENGTHS}
    print_table(
        ["Model", "Texts", "Opening over whole text: median", "10th to 90th percentile", "Correlation"],
        (
            [model, fit.texts, f"{fit.median:.2f}", f"{fit.low:.2f} to {fit.high:.2f}", f"{fit.correlation:.2f}"]
            for model, fit in fits.items()
        ),
    )


if __name__ == "__main__":
    main()
