"""Text in, watermarked text out."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

from disc import capacity, schemes
from disc.core.messages import Message, to_json, type_name
from disc.core.prf import root_secret
from disc.models.loading import load_model
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.vocabulary import DEFAULT_MODEL
from disc.watermark import Watermark, make_sampler

MOST_TOKENS_UNTIL_READ = 1000
_TOKENS_BETWEEN_READS = 10
_SAFETY_FACTOR = 1.25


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
        }


class Stream:
    """Iterate for the text piece by piece; `result` is set at the end. The model runs only while you iterate."""

    def __init__(self, draft: Draft, watermark: Watermark, message: Message, scheme: Scheme) -> None:
        self._draft, self._watermark, self._scheme = draft, watermark, scheme
        self._sampler = make_sampler(watermark, message, scheme)
        self._message = scheme.check_message(message)
        self._limit = draft.sampling.max_new_tokens
        if draft.sampling.until_read:
            self._limit = max(self._limit, min(draft.room, MOST_TOKENS_UNTIL_READ))
        self._safe = not draft.sampling.until_read
        self._read_since: int | None = None
        self._pieces = self._write()
        self._too_short = capacity.warning_before(capacity.tokens_needed(message, scheme), self._limit)
        self.result: Generation | None = None

    @property
    def text(self) -> str:
        return self._draft.text

    @property
    def warnings(self) -> tuple[str, ...]:
        """What can be foreseen so far: too few tokens, and later too little entropy."""
        count = len(self._draft.steps)
        judged = count >= capacity.TOKENS_TO_JUDGE_ENTROPY
        predictable = capacity.warning_if_predictable(self._sampler.entropy, count) if judged else None
        return tuple(filter(None, (self._too_short, predictable)))

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        return next(self._pieces)

    def close(self) -> None:
        """Stop early, and free the model's working memory."""
        self._pieces.close()

    def _write(self) -> Generator[str, None, None]:
        yield from self._draft.write(self._sampler, self._needs_more)
        self.result = self._read_back()

    def _needs_more(self) -> bool:
        count = len(self._draft.steps)
        if not self._safe and count and count % _TOKENS_BETWEEN_READS == 0:
            self._check_safety(count)
        return not self._safe and count < self._limit

    def _check_safety(self, count: int) -> None:
        """Safe means that the message reads now, and has read since the text was a fifth shorter."""
        if self._watermark.detect(self.text, scheme=self._scheme).message != self._message:
            self._read_since = None
        elif self._read_since is None:
            self._read_since = count
        else:
            self._safe = count >= _SAFETY_FACTOR * self._read_since

    def _read_back(self) -> Generation:
        # As a reader would who does not know the scheme.
        tried = list((schemes.DEFAULTS | {self._scheme.name: self._scheme}).values())
        found = self._watermark.detect(self.text, scheme=tried)
        count, entropy = len(self._draft.steps), self._sampler.entropy
        late = capacity.warning_after(self._message, self._scheme, found, count, entropy)
        warnings = (late,) if late else ()
        return Generation(self.text, self._message, self._scheme.name, count, entropy, found, warnings)


class Writer:
    """Writes watermarked text. Making one is cheap once the model is loaded, and threads may share it.

    model: a Hugging Face name, a folder, or a loaded transformers model, which also needs its `tokenizer`.
    """

    def __init__(self, key: str | bytes, model: Any = DEFAULT_MODEL, *, tokenizer: Any = None) -> None:
        root_secret(key)  # A bad key should not cost a download.
        self._model = load_model(model, tokenizer)
        self.watermark = Watermark(key, self._model.vocabulary)

    def stream(self, prompt: str, message: Message, *, scheme: Scheme | str = "token", **options: Any) -> Stream:
        """Options: max_new_tokens, min_new_tokens, temperature, top_k, top_p, seed and until_read."""
        return Stream(Draft(self._model, prompt, Sampling(**options)), self.watermark, message, schemes.resolve(scheme))

    def generate(self, prompt: str, message: Message, *, scheme: Scheme | str = "token", **options: Any) -> Generation:
        """`stream`, run to its end."""
        stream = self.stream(prompt, message, scheme=scheme, **options)
        for _ in stream:
            pass
        assert stream.result is not None
        return stream.result
