"""The `Reader` class: detection with a language model's help."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from disc.core.ids import IdList
from disc.core.keys import old_secrets, root_secret
from disc.core.messages import Message
from disc.core.prf import Secret
from disc.detection import notes
from disc.detection.options import DEFAULT_FPR, DetectOptions
from disc.detection.search import Expect, detect
from disc.models.forecasting import expectation_of
from disc.models.loading import load_model
from disc.models.presets import DEFAULT_MODELS, prompt_for
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.prompt import Chat, Prompt
from disc.text.vocabulary import Vocabulary, load_vocabularies


class Reader:
    """Reads a message from far less text than `Watermark.detect`, since a model knows which tokens were real choices.

    Making one is cheap once the model is loaded, and threads may share it. A pickle of it holds the key.

    model: as for `Writer`. The one that wrote the text is best; any with the same tokenizer helps.
        By default it is the chat model. GPT-2 then reads too, and is loaded once a text needs it.
    engine: as for `Writer`. Either reads what the other wrote.
    other_tokenizers: as for `Watermark`. They are tried without a model.
    old_keys: as for `Watermark`. The model reads a text once for all keys.
    device: as for `Writer`.
    """

    _other_vocabularies: tuple[Vocabulary, ...] = ()  # Released pickles have none of these.
    _old_roots: tuple[Secret, ...] = ()
    _later_models: Sequence[str] = ()

    def __init__(
        self,
        key: str | bytes,
        model: Any = None,
        *,
        tokenizer: Any = None,
        engine: str | None = None,
        other_tokenizers: Sequence[Any] | None = None,
        old_keys: Sequence[str | bytes] | None = None,
        device: str | None = None,
    ) -> None:
        self._root, self._old_roots = root_secret(key), old_secrets(old_keys)
        first, *self._later_models = DEFAULT_MODELS if model is None else [model]
        self._other_vocabularies = (*load_vocabularies(self._later_models), *load_vocabularies(other_tokenizers))
        self._load = partial(load_model, engine=engine, device=device)
        self._model = self._load(first, tokenizer)

    def __repr__(self) -> str:
        return "Reader(key=<hidden>)"

    def detect(
        self,
        text: str,
        *,
        fpr: float | None = DEFAULT_FPR,
        scheme: Scheme | str | Sequence[Scheme | str] | None = None,
        prompt: str | Chat | None = None,
        system: str | None = None,
        chat: bool | None = True,
        template_options: Mapping[str, Any] | None = None,
        any_message_bits: bool | None = False,
        among: Iterable[Message] | IdList | None = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> Detection:
        """As `Watermark.detect`, which it also tries. A `prompt` guides the model as well, but is not needed.

        system, chat, template_options: as they were for `Writer.generate`.
        progress: called while the model reads a long text, with the tokens read so far and their total.
        """
        asking = {"system": system, "chat": chat, "template_options": template_options}
        return read(
            self, text, scheme, prompt, asking, progress, fpr=fpr, any_size=any_message_bits, ids=IdList.of(among)
        )


def read(
    reader: Reader,
    text: str,
    scheme: Any,
    request: str | Chat | None,
    asking: Mapping[str, Any],
    progress: Callable[[int, int], object] | None,
    **others: Any,
) -> Detection:
    """`Reader.detect` with any of the `DetectOptions`. As a method it would be public for ever."""
    first, keys = reader._model, [reader._root, *reader._old_roots]  # noqa: SLF001
    vocabularies, models = [first.vocabulary, *reader._other_vocabularies], 1 + len(reader._later_models)  # noqa: SLF001
    prompt = prompt_for(first.name, request, **asking)
    options = DetectOptions.of(keys, vocabularies, scheme, models, prompt=prompt.text, **others)

    def goes_on(done: int, total: int) -> bool:
        if progress:
            progress(done, total)
        return True

    def open_model(name: str, is_needed: bool) -> Expect | str:
        if name == options.models[0]:
            return lambda view: expectation_of(first, view.tokens, prompt, goes_on)
        if not is_needed:
            return ""
        try:
            later = reader._load(name)  # noqa: SLF001
        except OSError:
            return notes.model_absent(name, notes.NOT_LOADED)
        return lambda view: expectation_of(later, view.tokens, Prompt.of(prompt.text), goes_on)

    return detect(text, options, open_model)
