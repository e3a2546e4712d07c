"""Text in, watermarked text out."""

import asyncio
import threading
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, Unpack

from disc import capacity, schemes
from disc.core.cancelling import Cancelled, cancelled_when
from disc.core.keys import root_secret, warn_if_weak
from disc.core.messages import Message, to_json, type_name
from disc.core.prf import Secret
from disc.detection.options import DetectOptions
from disc.detection.search import detect
from disc.models.engine import Engine
from disc.models.forecasting import GrowingForecast
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL, preset_for
from disc.models.token_loop import Draft, Ending, Step, entropy_of
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.prompt import Chat, Prompt
from disc.until_read import UntilRead
from disc.watermark import Watermark, root_of
from disc.write_options import Keywords, WriteOptions

_STILL_THINKING = (
    "The model was still thinking when the text ended, so there is no answer to carry the message. "
    "Raise max_new_tokens, or turn its thinking off."
)
_NO_MARGIN = "The message reads back, but is not safely in: a copy or a small edit may lose it."
_REMEDY = "Generate again, raise the temperature, shorten the message, or use a more open prompt."


@dataclass(frozen=True)
class Generation:
    """A finished text. `entropy` is its empirical entropy in nats, and `found` is the text read back.

    first_stop: the place in `text` at which the model first wanted to stop and was made to go on, or None.
    turns: a chat answer's parts. Each after the first begins at such a place.
    ended_by: "model" for a whole text. A "limit" on its length may have cut it short, or a "stall".
    answer_start: the place at which a reasoning model's thinking ends. Only the answer is marked and read back.
    """

    text: str
    message: Message
    scheme: str
    tokens: int
    entropy: float
    found: Detection
    warnings: tuple[str, ...]
    turns: int = 1
    first_stop: int | None = None
    answer_start: int = 0
    ended_by: Ending = "model"
    steps: tuple[Step, ...] = field(default=(), repr=False, compare=False)

    @property
    def made_longer(self) -> bool:
        """If not, every token is an exact draw from the model."""
        return self.first_stop is not None

    @property
    def readable(self) -> bool:
        return self.found.message == self.message

    def to_dict(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "message": to_json(self.message),
            "message_type": type_name(self.message),
            "scheme": self.scheme,
            "tokens": self.tokens,
            "entropy": self.entropy,
            "readable": self.readable,
            "log10_p": self.found.log10_p,
            "warnings": list(self.warnings),
            "turns": self.turns,
            "first_stop": self.first_stop,
            "answer_start": self.answer_start,
            "made_longer": self.made_longer,
            "ended_by": self.ended_by,
        }


class Stream:
    """A text as it is written. Iterate for its pieces, with `for` or `async for`; `result` is set at the end.

    The model runs only while you iterate. `close`, or the end of a `with` block, stops it early.
    `Writer.stream` makes one for a program, and the page makes one for a visitor.
    """

    def __init__(
        self,
        model: Engine,
        root: Secret,
        prompt: str | Chat | Prompt,
        message: Message,
        scheme: Scheme,
        options: WriteOptions,
        go_on_from: Generation | None = None,
        *,
        explain: bool = False,
    ) -> None:
        self._root, self._message, self._scheme, self._options = root, scheme.check_message(message), scheme, options
        if go_on_from is not None:
            self._check_start(go_on_from, model)
        self.draft = Draft(model, options.prompt_for(model.name, prompt), options, explain=explain, begun=go_on_from)
        self.forecast = GrowingForecast(model) if options.with_model else None
        self._stop_rule = (
            UntilRead(self.draft, root, self._message, scheme, self.forecast) if options.until_read else None
        )
        needed = options.tokens_advised(message, scheme, replace(preset_for(model.name), chat=self.draft.is_chat))
        self._too_short = capacity.warning_before(needed, self.draft.limit, until_read=options.until_read)
        self._pieces, self._writing, self._closed = self._write(), threading.Lock(), threading.Event()
        self.result: Generation | None = None

    @property
    def text(self) -> str:
        return self.draft.detokenizer.settled

    @property
    def warnings(self) -> tuple[str, ...]:
        """What can be foreseen so far: too few tokens, and later too little entropy."""
        predictable = capacity.warning_if_predictable(self.draft.entropy, len(self.draft.steps))
        return tuple(filter(None, (self._too_short, predictable)))

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        with self._writing, cancelled_when(self._closed.is_set):
            try:
                return next(self._pieces)
            except Cancelled:
                if self._closed.is_set():
                    raise StopIteration from None
                raise

    def close(self) -> None:
        """Stop early, and free the model's working memory. Any thread may call it."""
        self._closed.set()
        with self._writing:
            self._pieces.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> str:
        try:
            piece = await asyncio.wrap_future(self._thread.submit(next, self, None))
        except asyncio.CancelledError:
            self._closed.set()  # The piece that is on its way would be missing from the text.
            self._thread.submit(self.close)
            raise
        if piece is None:
            raise StopAsyncIteration
        return piece

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.to_thread(self.close)

    @cached_property
    def _thread(self) -> ThreadPoolExecutor:
        """Its own, since the event loop's few threads would limit how many texts are batched."""
        return ThreadPoolExecutor(1, "disc-stream")

    def _check_start(self, begun: Generation, model: Engine) -> None:
        if not isinstance(begun, Generation):
            raise TypeError(f"go_on_from takes the Generation of an earlier call, not {type(begun).__name__}.")
        spelled_alike = sum(model.vocabulary.decode([step.chosen.token]) == step.chosen.text for step in begun.steps)
        ours = (self._root.fingerprint(), self._message, self._scheme.name, spelled_alike)
        if (begun.found.key_id, begun.message, begun.scheme, begun.tokens) != ours:
            raise ValueError("A text goes on only with the key, message, scheme and model that it was begun with.")

    def _write(self) -> Generator[str, None, None]:
        draft = self.draft
        try:
            yield from draft.write(
                self._scheme.sampler(self._root, draft.model.vocabulary, self._message), self._stop_rule
            )
            found = self._read_answer()
            warning = self._warning_after(found)
        finally:
            if self.forecast:
                self.forecast.close()
        self.result = Generation(
            self.text,
            self._message,
            self._scheme.name,
            len(draft.steps),
            draft.entropy,
            found,
            (warning,) if warning else (),
            draft.turns,
            draft.first_stop,
            draft.answer_start,
            draft.ended_by,
            tuple(draft.steps),
        )

    def _read_answer(self) -> Detection:
        """Without the prompt. Any thinking is dropped as a prompt would be, so that places are those of the text."""
        model, thinking = self.draft.model, self.text[: self.draft.answer_start]
        tried, ids, forecast = schemes.with_defaults(self._scheme), self._scheme.list_of(self._message), self.forecast
        options = DetectOptions.of([self._root], [model.vocabulary], tried, bool(forecast), prompt=thinking, ids=ids)
        if forecast is None:
            return detect(self.text, options)
        return detect(self.text, options, lambda *_: lambda view: forecast.expectation_of(view.tokens))

    def _warning_after(self, found: Detection) -> str | None:
        draft, stop_rule, reads = self.draft, self._stop_rule, found.message == self._message
        if stop_rule and reads and stop_rule.is_safe():
            return None
        if stop_rule and stop_rule.stop_reason:
            return f"{stop_rule.stop_reason} {_NO_MARGIN if reads else 'The message is not in.'} {_REMEDY}"
        if draft.is_thinking:
            return _STILL_THINKING
        if stop_rule and reads:
            return f"{_NO_MARGIN} The text reached its limit of {draft.limit:,} tokens. {_REMEDY}"
        answer = draft.steps[draft.first_answer_step :]
        entropy, with_model = entropy_of(answer), self._options.with_model
        return capacity.warning_after(
            self._message, self._scheme, found, len(answer), entropy, with_model=with_model, until_read=bool(stop_rule)
        )


class Writer:
    """Writes watermarked text. Making one is cheap once the model is loaded, and threads may share it.

    model: a Hugging Face name, a folder, or a loaded transformers model, which also needs its `tokenizer`.
        By default it is a small chat model.
    engine: "torch" runs the model as published. "onnx" runs an 8-bit copy, several times as fast on a CPU.
        "auto", the default, is "onnx" where that runs.
    device: "cpu", "cuda", "cuda:1" and so on, or "mps", for a name or a folder. "auto", the default, prefers a GPU.
    """

    def __init__(
        self,
        key: str | bytes,
        model: Any = None,
        *,
        tokenizer: Any = None,
        engine: str | None = None,
        device: str | None = None,
    ) -> None:
        warn_if_weak(root_secret(key))  # A bad key should not cost a download.
        self._model = load_model(CHAT_MODEL if model is None else model, tokenizer, engine, device)
        self.watermark = Watermark(key, self._model.vocabulary)

    def stream(
        self,
        prompt: str | Chat,
        message: Message,
        *,
        scheme: Scheme | str | None = None,
        go_on_from: Generation | None = None,
        **options: Unpack[Keywords],
    ) -> Stream:
        """Writes a whole answer that carries `message`. `prompt` is text, or a whole chat as a list of messages.

        go_on_from: an earlier result for this prompt and message, which a limit has cut short.
        options: docs/library.md describes them. None stands for an option's default.
        """
        chosen = WriteOptions.of(self._model.name, **options)
        return Stream(
            self._model, root_of(self.watermark), prompt, message, schemes.resolve(scheme), chosen, go_on_from
        )

    def generate(
        self,
        prompt: str | Chat,
        message: Message,
        *,
        scheme: Scheme | str | None = None,
        go_on_from: Generation | None = None,
        **options: Unpack[Keywords],
    ) -> Generation:
        """`stream`, run to its end."""
        with self.stream(prompt, message, scheme=scheme, go_on_from=go_on_from, **options) as stream:
            for _ in stream:
                pass
        assert stream.result is not None
        return stream.result

    def generate_unmarked(self, prompt: str | Chat, **options: Unpack[Keywords]) -> str:
        """A control text: sampled as by `generate`, with its options, but without the key."""
        if options.get("until_read"):
            raise ValueError(
                "An unmarked text has no message to read, so until_read does not apply. "
                "Set its length with min_new_tokens and max_new_tokens."
            )
        chosen = WriteOptions.of(self._model.name, **options)
        return "".join(Draft(self._model, chosen.prompt_for(self._model.name, prompt), chosen).write())
