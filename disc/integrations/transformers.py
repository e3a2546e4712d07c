"""The watermark inside `model.generate`: a watermarking config and its logits processor."""

import inspect
import json
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from transformers import GenerationConfig, LogitsProcessor
from transformers.generation.configuration_utils import BaseWatermarkingConfig

from disc.capacity import TOKENS_TO_JUDGE_ENTROPY, warning_if_predictable
from disc.core.arrays import Weights
from disc.integrations import continuous_batching
from disc.schemes.sampler import Sampler

_ONE_PATH_ONLY = (
    "DISC cannot be used with beam search or assisted decoding: they discard or reorder tokens, which breaks the "
    "mark. Use num_beams=1, with no assistant_model or prompt_lookup_num_tokens."
)
_GREEDY = (
    "DISC needs do_sample=True. It hides the message in the model's random choices, and greedy decoding makes none."
)
_USED_BEFORE = (
    "This DISC processor has been used for another text, and each serves only one. Pass what embed() returns as "
    "watermarking_config=, or call its construct_processor() again for each text."
)
_PLACEHOLDER = (
    "DISC was given the token id {}, a placeholder for a token that is not known yet. It needs each token before it "
    "can choose the next. Turn off asynchronous scheduling, and pass the ids that were really sampled."
)

SamplerFactory = Callable[[int], Sampler]
"""Is given the number of the model's logits."""


@dataclass(init=False, repr=False, eq=False)  # transformers calls to_dict() only on dataclasses.
class EmbedConfig(BaseWatermarkingConfig):
    """Made by `Watermark.embed`. No printed or saved form of it holds the key or the message."""

    __slots__ = ("_factories",)  # The base class exports __dict__.

    def __init__(self, factories: Sequence[SamplerFactory]) -> None:
        self._factories = factories

    def __deepcopy__(self, memo: dict[int, Any]) -> "EmbedConfig":
        return self

    def to_dict(self) -> dict[str, Any]:
        # An empty dict would reload as the green-list watermark. This fails to reload, and its name says why.
        return {"disc_watermark_is_not_saved_so_remove_this_and_call_embed_again": True}

    def to_json_string(self) -> str:
        return json.dumps(self.to_dict()) + "\n"

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return iter(self.to_dict().items())

    def __repr__(self) -> str:
        return "EmbedConfig(key=<hidden>, message=<hidden>)"

    def validate(self) -> None:
        """`Watermark.embed` has checked the key and the messages."""

    def construct_processor(self, vocab_size: int, device: Any = None) -> "EmbedProcessor":
        settings = _calling_generation_config()
        if settings is None:
            return EmbedProcessor(self._factories, None)
        if (settings.num_beams or 1) > 1 or settings.prompt_lookup_num_tokens or settings.is_assistant:
            raise ValueError(_ONE_PATH_ONLY)
        if not settings.do_sample:
            raise ValueError(_GREEDY)
        return EmbedProcessor(self._factories, settings.num_return_sequences or 1)


continuous_batching.refuse(EmbedConfig)


def _calling_generation_config() -> Any:
    """The settings of the `generate` that called our caller, or None where a processor is made by hand.

    This reads a local variable of transformers, for want of a supported way: `construct_processor` is given only
    the width and the device, and to a processor greedy decoding looks just like sampling. Without it, greedy and
    beam search would give unmarked or distorted text. A test fails when transformers changes either fact.
    """
    frame = inspect.currentframe()
    for _ in range(2):
        frame = frame.f_back if frame else None
    settings = frame.f_locals.get("generation_config") if frame else None
    return settings if isinstance(settings, GenerationConfig) else None


class EmbedProcessor(LogitsProcessor):
    """Leaves a row alone where its sampler samples plainly, and else leaves only the keyed token."""

    def __init__(self, factories: Sequence[SamplerFactory], rows_per_prompt: int | None) -> None:
        self._factories = factories
        self._rows_per_prompt = rows_per_prompt
        self._samplers: list[Sampler] = []
        self._previous: tuple[torch.Tensor, Weights] | None = None
        self._steps = 0

    def __call__(self, input_ids: torch.LongTensor, scores: torch.FloatTensor) -> torch.FloatTensor:
        if input_ids.ndim != 2:
            raise ValueError(continuous_batching.REFUSAL)
        if self._previous is None:
            self._samplers = self._start(*scores.shape)
        else:
            self._advance(input_ids, *self._previous)
        probabilities = torch.softmax(scores.detach(), dim=-1, dtype=torch.float32).cpu().numpy()
        self._previous = input_ids, probabilities

        forced = torch.full_like(scores, -math.inf)
        for row, sampler in enumerate(self._samplers):
            token = sampler.choose(probabilities[row])
            if token is None:
                forced[row] = scores[row]
            elif sampler.reach is not None and sampler.reach < scores.shape[1]:
                forced[row, sampler.reach :] = scores[row, sampler.reach :]
                forced[row, token] = scores[row, : sampler.reach].logsumexp(0)
            else:
                forced[row, token] = 0
        return forced  # type: ignore[return-value]

    def _start(self, rows: int, width: int) -> list[Sampler]:
        messages = len(self._factories)
        repeats, left_over = divmod(rows, messages)
        if left_over or (messages > 1 and self._rows_per_prompt not in (None, repeats)):
            prompts = rows // (self._rows_per_prompt or 1)
            raise ValueError(f"There are {messages} messages for {prompts} prompts. Give one message, or one for each.")
        return [factory(width) for factory in self._factories for _ in range(repeats)]

    def _advance(self, input_ids: torch.Tensor, previous_ids: torch.Tensor, probabilities: Weights) -> None:
        if not torch.equal(input_ids[:, :-1], previous_ids):
            raise ValueError(self._why_not_continued(input_ids, previous_ids))
        if (lowest := int(input_ids[:, -1].min())) < 0:
            raise ValueError(_PLACEHOLDER.format(lowest))
        for sampler, token, row in zip(self._samplers, input_ids[:, -1].tolist(), probabilities, strict=True):
            # A finished row is fed the pad token, which the logits may not cover.
            sampler.advance(token, row.item(token) if token < len(row) else 0.0)
        self._steps += 1
        if self._steps == TOKENS_TO_JUDGE_ENTROPY:
            liveliest = max(sampler.entropy for sampler in self._samplers)
            if predictable := warning_if_predictable(liveliest, self._steps):
                warnings.warn(predictable, stacklevel=2)

    def _why_not_continued(self, input_ids: torch.Tensor, previous_ids: torch.Tensor) -> str:
        before, now = previous_ids.tolist(), input_ids.tolist()
        if input_ids[:, :-1].shape == previous_ids.shape:
            if all(row[:-1] in before for row in now):
                return _ONE_PATH_ONLY
            changed = input_ids[:, :-1] != previous_ids
            lower = torch.minimum(input_ids[:, :-1], previous_ids)[changed]
            if (lower < 0).all():
                return _PLACEHOLDER.format(int(lower.min()))
        # Assisted decoding goes back to some token after the prompt. A new text starts with a prompt alone.
        prompt = previous_ids.shape[1] - self._steps
        goes_back = prompt < input_ids.shape[1] <= previous_ids.shape[1]
        same_prompts = [row[:prompt] for row in now] == [row[:prompt] for row in before]
        return _ONE_PATH_ONLY if goes_back and same_prompts else _USED_BEFORE
