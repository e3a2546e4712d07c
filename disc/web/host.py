"""The host's choices, its key and its models, and the checks on what visitors ask for."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import filterfalse
from typing import Unpack

from disc import environment, schemes
from disc.core.display import short_name
from disc.core.errors import check_whole
from disc.core.keys import WEAK_KEY, root_secret
from disc.core.messages import Message
from disc.models.engine import check_device, check_engine
from disc.models.loading import device_for, is_loaded, load_model, set_default_device
from disc.models.presets import CHAT_MODEL, GPT2, LARGE_CHAT_MODEL
from disc.schemes import Scheme
from disc.text.prompt import Chat, Prompt
from disc.web import limits
from disc.web.requests import DetectRequest, ModelUse, WriteRequest
from disc.web.runtime import zero_gpu
from disc.web.runtime.jobs import in_background
from disc.web.ui.wording import title_of
from disc.write_options import Keywords, WriteOptions

DEMO_KEY = "disc-public-demo-key"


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
    engine: str = "auto"
    on_request: tuple[str, ...] = ()
    """Those of `models` that are fetched only once a visitor writes with them. They have the first one's tokenizer."""
    device: str = "auto"

    @classmethod
    def from_environment(
        cls, models: Sequence[str] = (), key: str | None = None, engine: str | None = None, device: str | None = None
    ) -> "Host":
        """The first of `models` may be blank, which leaves the choice to `DISC_MODEL`."""
        named = next(iter(models), "").strip() or environment.setting("MODEL")
        more = [name.strip() for name in [*models[1:], *(environment.setting("MODELS") or "").split(",")]]
        engine = check_engine(engine or environment.setting("ENGINE") or ("torch" if zero_gpu.ACTIVE else None))
        device = check_device(device or environment.setting("DEVICE"))
        if device != "auto":
            device_for(engine, device)  # One that is missing should stop the start, and not each visitor.
        chats = [] if named else [CHAT_MODEL, LARGE_CHAT_MODEL]
        if chats and (zero_gpu.ACTIVE or device_for(engine, device) != "cpu"):
            chats.reverse()
        names = tuple(dict.fromkeys(filter(None, [*chats, named or GPT2, *more])))
        on_request = tuple(name for name in chats[1:] if name == LARGE_CHAT_MODEL and name not in more)
        return cls(names, key, engine, on_request, device)

    @property
    def tokenizers(self) -> tuple[str, ...]:
        """GPT-2's and that of the ready-made examples can be had whichever models are offered."""
        return tuple(dict.fromkeys([*self.models, GPT2, CHAT_MODEL]))

    def is_withheld(self, model: str) -> bool:
        """Whether checking a text must do without the model, which it would have to fetch."""
        return model in self.on_request and not is_loaded(model, self.engine)

    def key(self, typed: str | None) -> str:
        return limits.checked_text("key", typed, limits.FIELD_CHARACTERS).strip() or self.own_key or DEMO_KEY

    def key_name(self, typed: str | None) -> str:
        if self.key(typed).strip() == DEMO_KEY:
            return "the public demo key"
        return "your key" if typed and typed.strip() else "the host's secret key"

    def key_warnings(self, typed: str | None) -> list[str]:
        """Only of a visitor's own key. That the host's is weak is not for visitors to know."""
        return [WEAK_KEY] if typed and typed.strip() and root_secret(self.key(typed)).is_weak else []

    def name_of(self, key: str) -> str:
        """`key_name`, for the key that a request was given."""
        return self.key_name("" if key == self.own_key else key)

    def model(self, name: str | None, offered: Sequence[str] = ()) -> str:
        offered = offered or self.models
        if name and name not in offered:
            raise ValueError(f"This host does not offer that model. Choose from: {', '.join(offered)}.")
        return name or offered[0]

    def unmarked_request(self, model: str | None, prompt: str | Chat, **given: Unpack[Keywords]) -> WriteRequest:
        name = self.model(model)
        options = WriteOptions.of(name, **given)
        check_whole("The length in tokens", options.length(chat=False), 1, limits.NEW_TOKENS)
        return WriteRequest(name, limits.checked_prompt(options.prompt_for(name, prompt)), options, engine=self.engine)

    def write_request(
        self,
        model: str | None,
        prompt: str | Chat,
        key: str,
        message: str,
        scheme: str,
        message_bits: int,
        **given: Unpack[Keywords],
    ) -> WriteRequest:
        plain = self.unmarked_request(model, prompt, **given)
        hidden, chosen, notes = choose_scheme(message, scheme, message_bits)
        return replace(plain, key=self.key(key), message=hidden, scheme=chosen, notes=(*notes, *self.key_warnings(key)))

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
        self,
        text: str,
        key: str | None,
        model: str | None,
        message_bits: int | None,
        fpr: float,
        model_use: ModelUse,
        scheme: str | None = None,
        prompt: Prompt | None = None,
    ) -> DetectRequest:
        """Where `model` or `message_bits` is None, the detector finds it."""
        bits = schemes.PaperScheme.message_bits if message_bits is None else message_bits
        likeliest = self.detect_request(text, key, model, bits, fpr, model_use, scheme, prompt)
        names = likeliest.tokenizers if model else tuple(filterfalse(self.is_withheld, self.tokenizers))
        readers = tuple(name for name in names if name in self.models)
        return replace(
            likeliest,
            tokenizers=names,
            models=readers,
            any_size=message_bits is None,
            second_opinions=self.on_request,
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


def _try_loading(names: Sequence[str], engine: str) -> None:
    for name in names:
        try:
            load_model(name, engine=engine).encode_prompt("Hello")  # The first prompt loads more.
        except OSError as error:
            print(f"disc: {error} The page's other parts still work.", file=sys.stderr)
