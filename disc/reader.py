"""The `Reader` class: detection with a language model's help."""

from collections.abc import Mapping, Sequence
from typing import Any

from disc.core.prf import root_secret
from disc.detection import Search
from disc.models.engine import Engine
from disc.models.forecasting import forecast_text
from disc.models.loading import load_model
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.expectation import Expectation
from disc.text.prompt import Chat, Prompt
from disc.text.reading import Reading
from disc.text.vocabulary import DEFAULT_MODEL
from disc.watermark import DEFAULT_FPR


class Reader:
    """Reads a message from far less text than `Watermark.detect`, since a model knows which tokens were real choices.

    Making one is cheap once the model is loaded, and threads may share it. A pickle of it holds the key.

    model: as for `Writer`. The one that wrote the text is best; any with the same tokenizer helps.
    engine: as for `Writer`. Either reads what the other wrote.
    """

    def __init__(
        self, key: str | bytes, model: Any = DEFAULT_MODEL, *, tokenizer: Any = None, engine: str = "torch"
    ) -> None:
        self._root = root_secret(key)
        self._model = load_model(model, tokenizer, engine)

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
    ) -> Detection:
        """As `Watermark.detect`, which it also tries. A `prompt` guides the model as well, but is not needed.

        system, chat, template_options: as they were for `Writer.generate`.
        """
        asked = Prompt.of("" if prompt is None else prompt, system, chat, template_options)
        return read_with_model(
            Search(self._root, self._model.vocabulary, text, fpr, scheme, asked.text), self._model, asked
        )


def read_with_model(search: Search, model: Engine, prompt: Prompt) -> Detection:
    """A blank `prompt` is one that is not known."""

    def expect(view: Reading) -> Expectation:
        return Expectation(forecast_text(model, view.tokens, prompt), prompted=bool(prompt.text.strip()))

    return search.with_model(expect)
