"""The `Watermark` class: a key and a tokenizer."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from disc import schemes
from disc.core.ids import IdList
from disc.core.keys import old_secrets, root_secret, warn_if_weak
from disc.core.messages import Message
from disc.core.prf import Secret
from disc.detection.options import DEFAULT_FPR, DetectOptions
from disc.detection.search import detect
from disc.models.presets import DEFAULT_MODELS
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.sampler import Sampler
from disc.text.prompt import Chat, Prompt
from disc.text.vocabulary import Vocabulary, load_vocabularies

if TYPE_CHECKING:
    from disc.integrations.transformers import EmbedConfig


class Watermark:
    """Embeds and detects messages. It keeps no state between calls, and is safe across threads.

    key: the secret, as text or bytes. A pickle of this object holds it, so guard pickles as you guard the key.
    tokenizer: the generating model's, as a Hugging Face name, a folder or a tokenizer object.
        By default it is either the chat model's or GPT-2's.
    other_tokenizers: a list of more that `detect` tries, for a text that another model may have written.
    old_keys: a list of more keys that `detect` tries. `embed` uses only `key`.
    """

    _other_vocabularies: tuple[Vocabulary, ...] = ()  # Released pickles have none of these.
    _old_roots: tuple[Secret, ...] = ()
    _is_default = False

    def __init__(
        self,
        key: str | bytes,
        tokenizer: Any = None,
        *,
        other_tokenizers: Sequence[Any] | None = None,
        old_keys: Sequence[str | bytes] | None = None,
    ) -> None:
        self._root, self._old_roots, self._is_default = root_secret(key), old_secrets(old_keys), tokenizer is None
        self._vocabulary, *rest = load_vocabularies(DEFAULT_MODELS if self._is_default else [tokenizer])
        self._other_vocabularies = (*rest, *load_vocabularies(other_tokenizers))

    def __repr__(self) -> str:
        return "Watermark(key=<hidden>)"

    def embed(self, message: Message | Sequence[Message], scheme: Scheme | str | None = None) -> "EmbedConfig":
        """A `watermarking_config` for `model.generate(do_sample=True)`. A list gives each prompt its own message."""
        messages: list[Any] = list(message) if isinstance(message, list | tuple) else [message]
        if not messages:
            raise ValueError("The list of messages is empty. Give one message, or one for each prompt.")
        for each in messages:
            self._sampler(each, scheme)  # A bad message should fail here, not inside generate().
        warn_if_weak(self._root)
        from disc.integrations.transformers import EmbedConfig  # Detection does without torch.

        return EmbedConfig([partial(self._sampler, each, scheme) for each in messages])

    def detect(
        self,
        text: str,
        *,
        fpr: float | None = DEFAULT_FPR,
        scheme: Scheme | str | Sequence[Scheme | str] | None = None,
        prompt: str | Chat | None = None,
        any_message_bits: bool | None = False,
        among: Iterable[Message] | IdList | None = None,
    ) -> Detection:
        """Look for the watermark and read its message.

        fpr: the share of unmarked texts that may be called watermarked.
        scheme: one scheme or a list to try; None tries each with their default settings.
        prompt: dropped if the text starts with it. Of a whole chat, that goes for the last message.
        any_message_bits: whether the paper scheme's other bit counts are tried too.
        among: the ids for which the text may have been written. Without them, the id scheme is not found.
        """
        asked = None if prompt is None else Prompt.of(prompt).text
        options = options_of(self, scheme, fpr=fpr, prompt=asked, any_size=any_message_bits, ids=IdList.of(among))
        return detect(text, options)

    def _sampler(self, message: Message, scheme: Scheme | str | None, width: int | None = None) -> Sampler:
        """`width` is the number of the model's logits, by which the default tokenizers are told apart."""
        # Released pickles of `embed`'s result name this method.
        vocabulary = _default_vocabulary(width) if self._is_default and width else self._vocabulary
        return schemes.resolve(scheme).sampler(self._root, vocabulary, message)


def _default_vocabulary(width: int) -> Vocabulary:
    for vocabulary in load_vocabularies(DEFAULT_MODELS):
        if vocabulary.size == width:
            return vocabulary
    raise ValueError(
        "This model has neither of the default tokenizers, so its mark could never be read. "
        "Name its own: Watermark(key, tokenizer)."
    )


def make_sampler(watermark: Watermark, message: Message, scheme: Scheme | str, width: int | None = None) -> Sampler:
    """A new sampler for one text, for the package's own writers. As a method it would be public for ever."""
    return watermark._sampler(message, scheme, width)  # noqa: SLF001


def root_of(watermark: Watermark) -> Secret:
    return watermark._root  # noqa: SLF001


def options_of(watermark: Watermark, scheme: Any, **others: Any) -> DetectOptions:
    """`DetectOptions.of` with its keys and tokenizers."""
    keys = [watermark._root, *watermark._old_roots]  # noqa: SLF001
    return DetectOptions.of(keys, [watermark._vocabulary, *watermark._other_vocabularies], scheme, **others)  # noqa: SLF001
