"""Text in, watermarked text out."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from disc import capacity, schemes
from disc.core.errors import check_option_names
from disc.core.messages import Message, to_json, type_name
from disc.core.prf import root_secret
from disc.detection.search import search_text
from disc.models.forecasting import GrowingForecast
from disc.models.loading import load_model
from disc.models.sampling import SAMPLING_OPTIONS, Sampling
from disc.models.token_loop import Draft, entropy_of
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.prompt import PROMPT_OPTIONS, Chat, Prompt
from disc.text.vocabulary import DEFAULT_MODEL
from disc.until_read import UntilRead
from disc.watermark import Watermark, make_sampler, root_of

OPTIONS = (*PROMPT_OPTIONS, *SAMPLING_OPTIONS)

_STILL_THINKING = (
    "The model was still thinking when the text ended, so there is no answer to carry the message. "
    "Raise max_new_tokens, or turn its thinking off."
)
_NO_MARGIN = "The message reads back, but is not safely in: a copy or a small edit may lose it."
_REMEDY = "Generate again, raise the temperature, shorten the message, or use a more open prompt."


@dataclass(frozen=True)
class Generation:
    """A finished text. `entropy` is its empirical entropy in nats, and `found` is the text read back.

    turns: the answer's parts. Each after the first begins where the model wanted to stop, and was made to go on.
    first_stop: the place in `text` at which it first did so, or None.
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
        }


def tokens_advised(
    message: Message, scheme: Scheme, sampling: Sampling, *, chat: bool, entropy_ratio: float = 1.0
) -> int:
    """`tokens_needed` for a kind of model, its sampling settings and the reader.

    entropy_ratio: how much more entropy this model has than is usual for its kind.
    """
    entropy = capacity.expected_entropy(
        chat=chat, temperature=sampling.temperature, top_k=sampling.top_k, top_p=sampling.top_p, min_p=sampling.min_p
    )
    return capacity.tokens_needed(
        message, scheme, entropy=max(entropy * entropy_ratio, 0.01), with_model=sampling.with_model
    )


class Stream:
    """Iterate for the text piece by piece; `result` is set at the end. The model runs only while you iterate."""

    def __init__(
        self,
        draft: Draft,
        watermark: Watermark,
        message: Message,
        scheme: Scheme,
        forecast: GrowingForecast | None = None,
    ) -> None:
        """forecast: the model's pass over this text, if another reader shares it."""
        self._draft, self._scheme, self._root = draft, scheme, root_of(watermark)
        self._sampler = make_sampler(watermark, message, scheme)
        self._message = scheme.check_message(message)
        sampling = draft.sampling
        self._forecast = (forecast or GrowingForecast(draft.model)) if sampling.with_model else None
        self._stop_rule = (
            UntilRead(draft, self._root, self._message, scheme, self._forecast) if sampling.until_read else None
        )
        self._pieces = self._write()
        needed = tokens_advised(message, scheme, sampling, chat=draft.is_chat)
        self._too_short = capacity.warning_before(
            needed,
            self._stop_rule.limit if self._stop_rule else sampling.max_new_tokens,
            until_read=sampling.until_read,
        )
        self.result: Generation | None = None

    @property
    def text(self) -> str:
        return self._draft.detokenizer.settled

    @property
    def warnings(self) -> tuple[str, ...]:
        """What can be foreseen so far: too few tokens, and later too little entropy."""
        predictable = capacity.warning_if_predictable(self._draft.entropy, len(self._draft.steps))
        return tuple(filter(None, (self._too_short, predictable)))

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        return next(self._pieces)

    def close(self) -> None:
        """Stop early, and free the model's working memory."""
        self._pieces.close()

    def _write(self) -> Generator[str, None, None]:
        draft = self._draft
        try:
            yield from draft.write(self._sampler, self._stop_rule)
            found = self._read_answer()
        finally:
            if self._forecast:
                self._forecast.close()
        self.result = Generation(
            self.text,
            self._message,
            self._scheme.name,
            len(draft.steps),
            draft.entropy,
            found,
            tuple(filter(None, [self._warning_after(found)])),
            draft.turns,
            draft.first_stop,
            draft.answer_start,
        )

    def _read_answer(self) -> Detection:
        """Without the prompt. Any thinking is dropped as a prompt would be, so that places are those of the text."""
        model, thinking = self._draft.model, self.text[: self._draft.answer_start]
        expect = (lambda view: forecast.expectation_of(view.tokens)) if (forecast := self._forecast) else None
        tried, ids = schemes.with_defaults(self._scheme), self._scheme.list_of(self._message)
        search = search_text(
            [self._root], [model.vocabulary], self.text, tried, prompt=thinking, expect=expect, ids=ids
        )
        return search.conclude()

    def _warning_after(self, found: Detection) -> str | None:
        draft, stop_rule, reads = self._draft, self._stop_rule, found.message == self._message
        if stop_rule and stop_rule.stop_reason:
            return f"{stop_rule.stop_reason} {_NO_MARGIN if reads else 'The message is not in.'} {_REMEDY}"
        if draft.is_thinking:
            return _STILL_THINKING
        if stop_rule and reads and not stop_rule.is_met:
            return f"{_NO_MARGIN} The text reached its limit of {stop_rule.limit:,} tokens. {_REMEDY}"
        answer = draft.steps[draft.first_answer_step :]
        entropy, with_model = entropy_of(answer), draft.sampling.with_model
        return capacity.warning_after(
            self._message, self._scheme, found, len(answer), entropy, with_model=with_model, until_read=bool(stop_rule)
        )


class Writer:
    """Writes watermarked text. Making one is cheap once the model is loaded, and threads may share it.

    model: a Hugging Face name, a folder, or a loaded transformers model, which also needs its `tokenizer`.
    engine: "torch" runs the model as published. "onnx" runs an 8-bit copy, several times as fast on a CPU.
    device: "cpu", "cuda", "cuda:1" and so on, or "mps", for a name or a folder. "auto" prefers a GPU.
    """

    def __init__(
        self,
        key: str | bytes,
        model: Any = DEFAULT_MODEL,
        *,
        tokenizer: Any = None,
        engine: str = "torch",
        device: str = "auto",
    ) -> None:
        root_secret(key)  # A bad key should not cost a download.
        self._model = load_model(model, tokenizer, engine, device)
        self.watermark = Watermark(key, self._model.vocabulary)

    def stream(self, prompt: str | Chat, message: Message, *, scheme: Scheme | str = "token", **options: Any) -> Stream:
        """`prompt` is text, or a whole chat as a list of messages.

        Options for the prompt: system, chat and template_options.
        For sampling: max_new_tokens, min_new_tokens, temperature, top_k, top_p, min_p, seed, until_read and with_model.
        """
        return Stream(self._draft(prompt, options), self.watermark, message, schemes.resolve(scheme))

    def generate(
        self, prompt: str | Chat, message: Message, *, scheme: Scheme | str = "token", **options: Any
    ) -> Generation:
        """`stream`, run to its end."""
        stream = self.stream(prompt, message, scheme=scheme, **options)
        for _ in stream:
            pass
        assert stream.result is not None
        return stream.result

    def generate_unmarked(self, prompt: str | Chat, **options: Any) -> str:
        """A control text: sampled as by `generate`, with its options, but without the key."""
        if options.get("until_read"):
            raise ValueError(
                "An unmarked text has no message to read, so until_read does not apply. "
                "Set its length with min_new_tokens and max_new_tokens."
            )
        return "".join(self._draft(prompt, options).write())

    def _draft(self, prompt: str | Chat, options: Mapping[str, Any]) -> Draft:
        check_option_names(options, OPTIONS)
        asked = Prompt.of(prompt, **{name: options[name] for name in PROMPT_OPTIONS if name in options})
        return Draft(
            self._model, asked, Sampling(**{name: options[name] for name in SAMPLING_OPTIONS if name in options})
        )
