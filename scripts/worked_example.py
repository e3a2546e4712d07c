"""Writes the lessons' ready-made answer anew, with the model's forecast of it."""

import json
from typing import Any

from disc.models.forecasting import forecast_text
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL
from disc.models.token_loop import Step
from disc.text.views import views_of
from disc.web.host import DEMO_KEY, Host
from disc.web.how_it_works.studying import FILE, MESSAGE
from disc.web.runtime import writing

_PROMPT = "Tell me a story about a fox who finds a map."
# Longer than the message needs, so that the lessons have enough tokens of each kind to compare.
_LEAST_TOKENS = 300


def _record(step: Step) -> list[Any]:
    """What the model offered and what was taken. The keyed numbers are worked out when the lesson opens."""
    how = "forced" if step.forced else "keyed" if step.draws else "opening" if step.in_opening else "plain"
    return [step.chosen.token, how, [[each.token, float(f"{each.probability:.4g}")] for each in step.candidates]]


def _make() -> dict[str, Any]:
    request = Host((CHAT_MODEL,)).write_request(
        None, _PROMPT, DEMO_KEY, MESSAGE, "token", 4, min_new_tokens=_LEAST_TOKENS, seed=0
    )
    *_, last = writing.write(request, explain=True)
    assert isinstance(last, writing.Progress) and last.result
    model = load_model(request.model, engine=request.engine)
    tokens = views_of(model.vocabulary, last.text)[-1].tokens
    rivals, *logits = forecast_text(model, tokens, None).arrays()
    forecast = [rivals.tolist(), *(each.astype(float).round(2).tolist() for each in logits)]
    return {
        "text": last.text,
        "steps": list(map(_record, last.result.steps)),
        "view": {"tokens": tokens.tolist(), "forecast": forecast},
    }


if __name__ == "__main__":
    FILE.write_text(json.dumps(_make(), separators=(",", ":")) + "\n", encoding="utf-8")
