"""What a visitor asks for, once `Host` has checked it."""

import math
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from disc import schemes
from disc.core.ids import IdList
from disc.core.messages import Message
from disc.detection.options import DEFAULT_FPR
from disc.generation import Generation
from disc.schemes import Scheme
from disc.text.prompt import Prompt
from disc.write_options import WriteOptions

ModelUse = Literal["no", "if loaded", "if needed", "yes"]
"""With "if needed", a model that has not loaded is waited for only if the text does not read without it."""


@dataclass(frozen=True)
class WriteRequest:
    """A checked request to write. A lesson that needs no mark leaves out the key."""

    model: str
    prompt: Prompt
    options: WriteOptions
    key: str = field(default="", repr=False)
    message: Message = 0
    scheme: Scheme = schemes.DEFAULTS["token"]
    notes: tuple[str, ...] = ()
    engine: str = "auto"
    go_on_from: Generation | None = field(default=None, repr=False)


@dataclass
class Allowance:
    """How much the models may still read for one check, or for the texts that are checked together."""

    tokens: int = 0
    deadline: float = math.inf
    why_gone: str = ""
    """Once it is spent or refused, the cause and the remedy."""

    def covers(self, tokens: int) -> bool:
        return tokens < self.tokens and time.monotonic() < self.deadline

    def stop(self) -> None:
        """The check then ends with what was read so far."""
        self.tokens, self.why_gone = 0, "Its reading was stopped."


@dataclass(frozen=True)
class DetectRequest:
    """A checked request to detect. `tokenizers` to `second_opinions` are as in `DetectOptions`, but by name."""

    text: str
    key: str = field(repr=False)
    tokenizers: tuple[str, ...]
    schemes: tuple[Scheme, ...]
    models: tuple[str, ...] = ()
    any_size: bool = False
    second_opinions: tuple[str, ...] = ()
    model_use: ModelUse = "no"
    fpr: float = DEFAULT_FPR
    prompt: Prompt = field(default_factory=partial(Prompt.of, ""))
    engine: str = "auto"
    notes: tuple[str, ...] = ()
    ids: IdList | None = None
    old_keys: tuple[str, ...] = field(default=(), repr=False)
    searches: float = 1
    in_a_batch: bool = False
    allowance: Allowance | None = field(default=None, compare=False)
    """For texts that are checked together, or a check that can be stopped. Without it, this text has its own."""

    def prompt_for(self, model: str) -> Prompt:
        """A model that is tried after the first may take no chat."""
        return self.prompt if model == self.models[0] else Prompt.of(self.prompt.text)

    @property
    def may_use_model(self) -> bool:
        return self.model_use != "no" and bool(self.models)
