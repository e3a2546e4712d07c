"""What every engine offers: a model's prompts, its logits token by token, and its forecast of a text."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from disc.core.arrays import Weights
from disc.models.reasoning import NO_THINKING
from disc.text.forecast import Forecast
from disc.text.pretrained import first_line
from disc.text.prompt import Prompt
from disc.text.vocabulary import Vocabulary

ENGINES = ("auto", "torch", "onnx")
_UNSTATED_WINDOW = 2048
_STOCK_PROMPT = "Write something."

Advance = Callable[[list[int], int], Weights]
"""Appends tokens to a text, and gives the logits after each of its last so many: (count, width) in float32."""
ForecastMore = Callable[[list[int]], Forecast]
"""Appends at least one token to a text, and gives what the model expected at each."""


class WhyNotOnnx(NamedTuple):
    """Why torch runs a model. It `is_fault` if the user could mend it, and so should hear of it."""

    reason: str
    is_fault: bool = False


def check_engine(engine: str | None) -> str:
    if engine not in (None, *ENGINES):
        raise ValueError(f"The engine must be 'auto', 'torch' or 'onnx', not {engine!r}.")
    return engine or "auto"


def check_device(device: object) -> str:
    """Its name, which may come from a `torch.device`. Whether this machine has it shows when a model is loaded."""
    name = "auto" if device is None else str(device)
    if not re.fullmatch(r"auto|cpu|mps(:0)?|cuda(:(0|[1-9][0-9]{0,2}))?", name):
        raise ValueError(
            f"The device must be 'auto', 'cpu', 'mps', 'cuda' or one such as 'cuda:1', not {device!r:.40}."
        )
    return "mps" if name == "mps:0" else name


def window_of(config: Any) -> int:
    """How many tokens a model with these transformers settings can hold."""
    config = config.get_text_config()
    return getattr(config, "max_position_embeddings", None) or getattr(config, "n_positions", None) or _UNSTATED_WINDOW


class Engine(ABC):
    """A model with its tokenizer. It knows no watermark, and threads may share one."""

    name = ""
    """The Hugging Face name or the folder that it came from, if any."""
    tokenizer: Any
    """transformers' own, for prompts."""
    rows: int
    """How many texts it is worth writing at once."""
    bytes_per_token = 0
    """The memory that each token of a text in progress takes, where that is known."""

    def __init__(self, name: str, vocabulary: Vocabulary, window: int, ends: int | Sequence[int] | None) -> None:
        self.name, self.vocabulary, self.window = name, vocabulary, window
        self.end_tokens: list[int] = list(ends) if isinstance(ends, Sequence) else [] if ends is None else [ends]

    @property
    @abstractmethod
    def description(self) -> str:
        """How the model is run, in words that follow its name."""

    @abstractmethod
    def logits(self, prompt: list[int]) -> Generator[Weights, int, None]:
        """Yields the next token's logits, (width,) in float32, and is sent the token taken. Closing it frees memory."""

    @abstractmethod
    def forecasting(self, prompt: list[int]) -> AbstractContextManager[ForecastMore]:
        """For a text that comes in parts, and fits the model's window. It holds few logits at a time."""

    def forecast(self, prompt: list[int], tokens: list[int]) -> Forecast:
        """What the model expected at each of `tokens`."""
        with self.forecasting(prompt) as forecast_more:
            return forecast_more(tokens)

    @property
    def has_encoder(self) -> bool:
        return False

    @property
    def chats(self) -> bool:
        return bool(self.tokenizer.chat_template)

    def uses_template(self, prompt: Prompt) -> bool:
        return self.chats and prompt.chat

    def encode_prompt(self, prompt: Prompt | str) -> list[int]:
        prompt = Prompt.of(prompt)
        if (prompt.needs_template or prompt.template_options) and not self.chats:
            raise ValueError(
                "This model has no chat template, so it takes no system prompt, whole chat or template options. "
                "Give a plain prompt alone, or choose a chat model."
            )
        if not prompt.template_options.keys() & NO_THINKING:
            prompt = replace(prompt, template_options=NO_THINKING | prompt.template_options)
        templated = self.uses_template(prompt)
        text = (self._apply_template(prompt) if templated else prompt.text).encode("utf-8", "replace").decode()
        tokens: list[int] = self.tokenizer(text, add_special_tokens=not templated, verbose=False)["input_ids"]
        if not tokens and self.tokenizer.bos_token_id is None:
            raise ValueError("The prompt is empty, and this model cannot start from nothing. Give a few words.")
        return tokens or [self.tokenizer.bos_token_id]

    def unknown_prompt(self, blank: Prompt | None = None) -> list[int]:
        """What a text is read after when its prompt is not known. `blank` says how to use the chat template.

        For a chat that is the bare start of an answer, which predicts as well as a stock question and is far shorter.
        """
        blank = blank or Prompt.of("")
        start, stock = self.tokenizer.bos_token, replace(blank, messages=Prompt.of(_STOCK_PROMPT).messages)
        if self.uses_template(stock):
            asked, answering = self._apply_template(stock, answer=False), self._apply_template(stock)
            if answering.startswith(asked) and (cue := answering[len(asked) :]):
                cue = start + cue.removeprefix(start) if start and asked.startswith(start) else cue
                return list(self.tokenizer(cue, add_special_tokens=False)["input_ids"])
        needs_words = self.uses_template(stock) or self.has_encoder or start is None
        return self.encode_prompt(stock if needs_words else Prompt.of("", chat=False))

    def _apply_template(self, prompt: Prompt, *, answer: bool = True) -> str:
        """A chat that ends with the model's own words goes on from them."""
        begun = prompt.messages[-1]["role"] == "assistant"
        ending = {"add_generation_prompt": answer and not begun, "continue_final_message": begun}
        try:
            return str(
                self.tokenizer.apply_chat_template(
                    list(prompt.messages), tokenize=False, **ending, **prompt.template_options
                )
            )
        except Exception as error:  # A template raises what it likes.
            raise ValueError(
                f"The model's chat template refused this prompt: {first_line(error)}. "
                "Check the system prompt, the roles and their order, and the template options."
            ) from error

    def room_after(self, prompt: list[int], wanted: int) -> int:
        """How many tokens can follow `prompt`. It is an error if `wanted` cannot."""
        if len(prompt) >= self.window:
            raise ValueError(
                f"The prompt is too long: {len(prompt):,} tokens, and the model's limit is {self.window:,}. Shorten it."
            )
        room = self.window if self.has_encoder else self.window - len(prompt)
        if wanted > room:
            raise ValueError(
                f"This model's limit is {self.window:,} tokens, and the prompt of {len(prompt):,} leaves room for "
                f"{room:,}, not {wanted:,}. Shorten the prompt or ask for fewer tokens."
            )
        return room

    def _in_pieces(self, advance: Advance, known: int, size: int) -> ForecastMore:
        """`advance` has the prompt. The model knows the tokens below `known`, and is given `size` at a time."""
        unfed: list[int] = []

        def forecast_more(tokens: list[int]) -> Forecast:
            parts = []
            for first in range(0, len(tokens), size):
                came = tokens[first : first + size]
                *fed, last = [*unfed, *(token if token < known else 0 for token in came)]
                logits, unfed[:] = advance(fed, len(came)), [last]
                # The end of the text may have been held back, and a race among the rest is as good a witness.
                logits[:, [token for token in self.end_tokens if token < logits.shape[1]]] = -math.inf
                parts.append(Forecast.of(logits, np.array(came)))
            return Forecast.joined(parts)

        return forecast_more
