"""The `Reader` class: detection with a language model's help."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from disc.core.ids import IdList
from disc.core.keys import old_secrets, root_secret
from disc.core.messages import Message
from disc.core.prf import Secret
from disc.detection import notes
from disc.detection.hypotheses import SearchSpace
from disc.detection.search import DEFAULT_FPR, Search
from disc.models.engine import Engine
from disc.models.forecasting import expectation_of
from disc.models.loading import load_model
from disc.models.presets import DEFAULT_MODELS, prompt_for
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.likelihood import Expectation
from disc.text.prompt import Chat, Prompt
from disc.text.views import TokenizedView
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
    ) -> Detection:
        """As `Watermark.detect`, which it also tries. A `prompt` guides the model as well, but is not needed.

        system, chat, template_options: as they were for `Writer.generate`.
        """
        asked = prompt_for(self._model.name, prompt, system, chat, template_options)
        space = SearchSpace.of(
            [self._root, *self._old_roots],
            [self._model.vocabulary, *self._other_vocabularies],
            scheme,
            models=1 + len(self._later_models),
            any_size=bool(any_message_bits),
            ids=IdList.of(among),
        )
        search, remarks = Search(space, text, fpr, asked.text), []
        first, *later = space.models
        if search.has_use_for(first):
            search.read_with(first, partial(_expect, self._model, asked))
        for name in later:
            if search.has_use_for(name, again=False) and not search.is_ruled_out(name):
                try:
                    model = self._load(name)
                except OSError:
                    remarks.append(notes.model_absent(name, notes.NOT_LOADED))
                else:
                    search.read_with(name, partial(_expect, model, Prompt.of(asked.text)))
        found = search.conclude()
        return replace(found, notes=(*remarks, *found.notes))


def _expect(model: Engine, prompt: Prompt, view: TokenizedView) -> Expectation:
    return expectation_of(model, view.tokens, prompt)
