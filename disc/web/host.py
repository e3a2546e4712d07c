"""The host's choices, its key and its models, and the checks on what visitors ask for."""

import os
import platform
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import filterfalse

from disc import schemes
from disc.core.display import short_name
from disc.core.errors import check_whole
from disc.core.messages import Message
from disc.models.engine import check_device, check_engine
from disc.models.loading import device_for, is_loaded, load_model, set_default_device
from disc.models.sampling import Sampling
from disc.schemes import Scheme
from disc.text.prompt import Prompt
from disc.text.vocabulary import CHAT_MODEL, DEFAULT_MODEL, LARGE_CHAT_MODEL
from disc.web import limits
from disc.web.requests import DetectRequest, GpuRun, ModelUse, WriteRequest
from disc.web.runtime import zero_gpu
from disc.web.runtime.jobs import in_background
from disc.web.ui.wording import title_of

DEMO_KEY = "disc-public-demo-key"
_GPU_TOOLS = ("nvidia-smi", "rocm-smi")


def choose_scheme(typed: str, name: str, message_bits: int) -> tuple[Message, Scheme, tuple[str, ...]]:
    """The message and its scheme. What does not fit the scheme asked for moves to the token scheme, with a note."""
    typed = limits.checked_text("message", typed, limits.TEXT_CHARACTERS)
    [scheme] = schemes.named(name, message_bits)
    if (bits := scheme.message_bits) is None:
        return typed, scheme, ()
    try:
        return scheme.check_message(scheme.parse_message(typed) if typed else None), scheme, ()
    except ValueError:
        limit = f"The {title_of(scheme).lower()} carries only a number from 0 to {2**bits - 1:,} with {bits} bits"
        return typed, schemes.DEFAULTS["token"], (f"{limit}, so this message uses the token scheme.",)


@dataclass(frozen=True)
class Host:
    models: tuple[str, ...]
    own_key: str | None = field(default=None, repr=False)
    endpoint_model: str = ""
    """What the endpoints use when a client names none; blank for the page's first."""
    engine: str = "onnx"
    on_request: tuple[str, ...] = ()
    """Those of `models` that are fetched only once a visitor writes with them. They have the first one's tokenizer."""
    device: str = "auto"

    @classmethod
    def from_environment(
        cls, models: Sequence[str] = (), key: str | None = None, engine: str | None = None, device: str | None = None
    ) -> "Host":
        """The first of `models` may be blank, which leaves the choice to `DISC_MODEL`."""
        named = next(iter(models), "").strip() or os.environ.get("DISC_MODEL", "").strip()
        more = [name.strip() for name in [*models[1:], *os.environ.get("DISC_MODELS", "").split(",")]]
        engine = engine or os.environ.get("DISC_ENGINE", "").strip() or ("torch" if zero_gpu.ACTIVE else cls.engine)
        device = check_device(device or os.environ.get("DISC_DEVICE", "").strip() or cls.device)
        if device != "auto":
            device_for(engine, device)  # One that is missing should stop the start, and not each visitor.
        chats = [] if named else [CHAT_MODEL, LARGE_CHAT_MODEL]
        if chats and _uses_gpu(engine, device):
            chats.reverse()
        names = tuple(dict.fromkeys(filter(None, [*chats, named or DEFAULT_MODEL, *more])))
        on_request = tuple(name for name in chats[1:] if name == LARGE_CHAT_MODEL and name not in more)
        key = key or os.environ.get("DISC_KEY", "").strip() or None
        return cls(names, key, named or DEFAULT_MODEL, check_engine(engine), on_request, device)

    @property
    def tokenizers(self) -> tuple[str, ...]:
        """GPT-2's and that of the ready-made examples can be had whichever models are offered."""
        return tuple(dict.fromkeys([*self.models, DEFAULT_MODEL, CHAT_MODEL]))

    def is_withheld(self, model: str) -> bool:
        """Whether checking a text must do without the model, which it would have to fetch."""
        return model in self.on_request and not is_loaded(model, self.engine)

    def key(self, typed: str | None) -> str:
        return limits.checked_text("key", typed, limits.FIELD_CHARACTERS).strip() or self.own_key or DEMO_KEY

    def key_name(self, typed: str | None) -> str:
        if self.key(typed) == DEMO_KEY:
            return "the public demo key"
        return "your key" if typed and typed.strip() else "the host's secret key"

    def name_of(self, key: str) -> str:
        """`key_name`, for the key that a request was given."""
        return self.key_name("" if key == self.own_key else key)

    def model(self, name: str | None, offered: Sequence[str] = ()) -> str:
        offered = offered or self.models
        if name and name not in offered:
            raise ValueError(f"This host does not offer that model. Choose from: {', '.join(offered)}.")
        return name or offered[0]

    def unmarked_request(self, model: str | None, prompt: Prompt | str, sampling: Sampling) -> WriteRequest:
        check_whole("The length in tokens", sampling.max_new_tokens, 1, limits.NEW_TOKENS)
        return WriteRequest(self.model(model), limits.checked_prompt(prompt), sampling, engine=self.engine)

    def write_request(
        self,
        model: str | None,
        prompt: Prompt | str,
        sampling: Sampling,
        key: str,
        message: str,
        scheme: str,
        message_bits: int,
    ) -> WriteRequest:
        plain = self.unmarked_request(model, prompt, sampling)
        hidden = choose_scheme(message, scheme, message_bits)
        return WriteRequest(plain.model, plain.prompt, sampling, self.key(key), *hidden, self.engine)

    def detect_request(
        self,
        text: str,
        key: str | None,
        model: str | None,
        message_bits: int,
        fpr: float,
        model_use: ModelUse,
        scheme: str | None = None,
        prompt: Prompt | str | None = None,
    ) -> DetectRequest:
        text = limits.checked_text("text", text, limits.TEXT_CHARACTERS)
        name, tried = self.model(model, self.tokenizers), tuple(schemes.named(scheme or None, message_bits))
        notes: tuple[str, ...] = ()
        if self.is_withheld(name):
            notes = (
                f"Nobody has written with {short_name(name)} here yet, so it has not been fetched. "
                f"{short_name(self.models[0])}, which has the same tokenizer, took its place.",
            )
            name = self.models[0]
        return DetectRequest(
            text,
            self.key(key),
            (name,),
            tried,
            models=(name,) if name in self.models else (),
            model_use=model_use,
            fpr=fpr,
            prompt=limits.checked_prompt(prompt),
            engine=self.engine,
            notes=notes,
        )

    def open_detect_request(
        self, text: str, key: str | None, model: str | None, message_bits: int | None, fpr: float, model_use: ModelUse
    ) -> DetectRequest:
        """The page's request. Where `model` or `message_bits` is None, the detector finds it.

        With no `text` it holds the settings for a visitor's files, whose texts share one GPU run.
        """
        bits = schemes.PaperScheme.message_bits if message_bits is None else message_bits
        likeliest = self.detect_request(text, key, model, bits, fpr, model_use)
        names = likeliest.tokenizers if model else tuple(filterfalse(self.is_withheld, self.tokenizers))
        readers = tuple(name for name in names if name in self.models)
        return replace(
            likeliest,
            tokenizers=names,
            models=readers,
            any_size=message_bits is None,
            second_opinions=self.on_request,
            shared_run=None if text else GpuRun(),
        )

    def load_early(self) -> None:
        """Load in the background, so that the page opens at once. ZeroGPU needs all models before it forks."""
        set_default_device(self.device)
        if zero_gpu.ACTIVE:
            _try_loading(self.models, self.engine)
        else:
            # Nobody should have to wait for the large model if the host has asked for it.
            early = [
                name
                for name in self.models
                if name in (self.models[0], LARGE_CHAT_MODEL) and name not in self.on_request
            ]
            in_background(lambda: _try_loading(early, self.engine))


def _uses_gpu(engine: str, device: str) -> bool:
    """Importing torch takes seconds, so it is asked only where a GPU is likely."""
    if device != "auto":
        return device != "cpu"
    may_use_mps = (sys.platform, platform.machine(), engine) == ("darwin", "arm64", "torch")
    is_likely = may_use_mps or "torch" in sys.modules or any(map(shutil.which, _GPU_TOOLS))
    return zero_gpu.ACTIVE or (is_likely and device_for(engine) != "cpu")


def _try_loading(names: Sequence[str], engine: str) -> None:
    for name in names:
        try:
            load_model(name, engine=engine)
        except OSError as error:
            print(f"disc: {error} The page's other parts still work.", file=sys.stderr)
