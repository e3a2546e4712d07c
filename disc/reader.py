"""The `Reader` class: detection with a language model's help."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from disc.core.ids import IdList
from disc.core.messages import Message
from disc.core.prf import Secret, old_secrets, root_secret
from disc.detection.search import DEFAULT_FPR, search_text
from disc.models.forecasting import expectation_of
from disc.models.loading import load_model
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.prompt import Chat, Prompt
from disc.text.vocabulary import DEFAULT_MODEL, Vocabulary, load_vocabularies


class Reader:
    """Reads a message from far less text than `Watermark.detect`, since a model knows which tokens were real choices.

    Making one is cheap once the model is loaded, and threads may share it. A pickle of it holds the key.

    model: as for `Writer`. The one that wrote the text is best; any with the same tokenizer helps.
    engine: as for `Writer`. Either reads what the other wrote.
    other_tokenizers: as for `Watermark`. They are tried without a model.
    old_keys: as for `Watermark`. The model reads a text once for all keys.
    device: as for `Writer`.
    """

    _other_vocabularies: tuple[Vocabulary, ...] = ()  # Released pickles have none of either.
    _old_roots: tuple[Secret, ...] = ()

    def __init__(
        self,
        key: str | bytes,
        model: Any = DEFAULT_MODEL,
        *,
        tokenizer: Any = None,
        engine: str = "torch",
        other_tokenizers: Sequence[Any] = (),
        old_keys: Sequence[str | bytes] = (),
        device: str = "auto",
    ) -> None:
        self._root, self._old_roots = root_secret(key), old_secrets(old_keys)
        self._other_vocabularies = load_vocabularies(other_tokenizers)
        self._model = load_model(model, tokenizer, engine, device)

    def __repr__(self) -> str:
        return "Reader(key=<hidden>)"

    def detect(
        self,
        text: str,
        *,
        fpr: float = DEFAULT_FPR,
        scheme: Scheme | str | Sequence[Scheme | str] | None = None,
        prompt: str | Chat | None = None,
        system: str | None = None,
        chat: bool = True,
        template_options: Mapping[str, Any] | None = None,
        any_message_bits: bool = False,
        among: Iterable[Message] | IdList | None = None,
    ) -> Detection:
        """As `Watermark.detect`, which it also tries. A `prompt` guides the model as well, but is not needed.

        system, chat, template_options: as they were for `Writer.generate`.
        """
        asked = Prompt.of("" if prompt is None else prompt, system, chat, template_options)
        return search_text(
            [self._root, *self._old_roots],
            [self._model.vocabulary, *self._other_vocabularies],
            text,
            scheme,
            fpr=fpr,
            prompt=asked.text,
            any_size=any_message_bits,
            expect=lambda view: expectation_of(self._model, view.tokens, asked),
            ids=IdList.of(among),
        ).conclude()
