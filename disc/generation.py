"""Text in, watermarked text out."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from disc import capacity, schemes
from disc.core.messages import Message, to_json, type_name
from disc.core.prf import root_secret
from disc.models.loading import load_model
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.reader import reader_for
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.vocabulary import DEFAULT_MODEL
from disc.until_read import ChatGoal, CheapGoal, Goal
from disc.watermark import Watermark, make_sampler

MOST_TOKENS_UNTIL_READ = 1000
_MOST_NATS_UNREAD = 200.0


@dataclass(frozen=True)
class Generation:
    """A finished text. `entropy` is its empirical entropy in nats, and `found` is the text read back."""

    text: str
    message: Message
    scheme: str
    tokens: int
    entropy: float
    found: Detection
    warnings: tuple[str, ...]
    turns: int = 1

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
        }


def tokens_advised(message: Message, scheme: Scheme, sampling: Sampling, *, chat: bool) -> int:
    """`tokens_needed` for a kind of model, its sampling settings and the reader."""
    entropy = capacity.expected_entropy(
        chat=chat, temperature=sampling.temperature, top_k=sampling.top_k, top_p=sampling.top_p
    )
    return capacity.tokens_needed(message, scheme, entropy=entropy, with_model=sampling.with_model)


class Stream:
    """Iterate for the text piece by piece; `result` is set at the end. The model runs only while you iterate."""

    def __init__(self, draft: Draft, watermark: Watermark, message: Message, scheme: Scheme) -> None:
        sampling = draft.sampling
        self._draft, self._scheme = draft, scheme
        self._sampler = make_sampler(watermark, message, scheme)
        self._message = scheme.check_message(message)
        self._detector = reader_for(watermark, draft.model) if sampling.with_model else watermark
        self._last_read: tuple[str, Detection] | None = None
        self._limit = sampling.max_new_tokens
        if sampling.until_read:
            self._limit = max(self._limit, min(draft.room, MOST_TOKENS_UNTIL_READ))
        self._pieces = self._write()
        needed = tokens_advised(message, scheme, sampling, chat=draft.model.chats)
        self._too_short = capacity.warning_before(needed, self._limit)
        self.result: Generation | None = None

    @property
    def text(self) -> str:
        return self._draft.spelling.settled

    @property
    def warnings(self) -> tuple[str, ...]:
        """What can be foreseen so far: too few tokens, and later too little entropy."""
        count, with_model = len(self._draft.steps), self._draft.sampling.with_model
        predictable = capacity.warning_if_predictable(self._draft.entropy, count, with_model=with_model)
        judged = count >= capacity.TOKENS_TO_JUDGE_ENTROPY
        return tuple(filter(None, (self._too_short, predictable if judged else None)))

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        return next(self._pieces)

    def close(self) -> None:
        """Stop early, and free the model's working memory."""
        self._pieces.close()

    def _write(self) -> Generator[str, None, None]:
        draft, sampling = self._draft, self._draft.sampling
        yield from draft.write(self._sampler, *self._goals())
        found, count = self._read(self.text), len(draft.steps)
        late = capacity.warning_after(
            self._message, self._scheme, found, count, draft.entropy, with_model=sampling.with_model
        )
        warnings = (late,) if late else ()
        self.result = Generation(
            self.text, self._message, self._scheme.name, count, draft.entropy, found, warnings, draft.turns
        )

    def _goals(self) -> list[Callable[[], bool]]:
        """What `Draft.write` asks before it lets the text end."""
        draft = self._draft
        if not draft.sampling.until_read:
            return []
        # Far below what the message needs, a pass of the model would be wasted.
        least_nats = min(self._scheme.nats_needed_with_model(self._message) / 4, _MOST_NATS_UNREAD)
        if draft.model.chats:
            goal = ChatGoal(draft, self._read, self._message, self._limit, least_nats)
            return [goal.wants_more, goal.wants_another_turn]
        if draft.sampling.with_model:
            return [Goal(draft, self._read, self._message, self._limit, least_nats).wants_more]
        detect = partial(self._detector.detect, scheme=self._scheme)
        return [CheapGoal(draft, detect, self._message, self._limit).wants_more]

    def _read(self, text: str) -> Detection:
        """As a reader would who knows neither the scheme nor the prompt."""
        if self._last_read is None or self._last_read[0] != text:
            tried = list((schemes.DEFAULTS | {self._scheme.name: self._scheme}).values())
            self._last_read = text, self._detector.detect(text, scheme=tried)
        return self._last_read[1]


class Writer:
    """Writes watermarked text. Making one is cheap once the model is loaded, and threads may share it.

    model: a Hugging Face name, a folder, or a loaded transformers model, which also needs its `tokenizer`.
    engine: "torch" runs the model as published. "onnx" runs an 8-bit copy, several times as fast on a CPU.
    """

    def __init__(
        self, key: str | bytes, model: Any = DEFAULT_MODEL, *, tokenizer: Any = None, engine: str = "torch"
    ) -> None:
        root_secret(key)  # A bad key should not cost a download.
        self._model = load_model(model, tokenizer, engine)
        self.watermark = Watermark(key, self._model.vocabulary)

    def stream(self, prompt: str, message: Message, *, scheme: Scheme | str = "token", **options: Any) -> Stream:
        """Options: max_new_tokens, min_new_tokens, temperature, top_k, top_p, seed, until_read and with_model."""
        return Stream(Draft(self._model, prompt, Sampling(**options)), self.watermark, message, schemes.resolve(scheme))

    def generate(self, prompt: str, message: Message, *, scheme: Scheme | str = "token", **options: Any) -> Generation:
        """`stream`, run to its end."""
        stream = self.stream(prompt, message, scheme=scheme, **options)
        for _ in stream:
            pass
        assert stream.result is not None
        return stream.result
