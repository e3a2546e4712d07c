"""Writes the page's ready-made examples anew."""

import json
from dataclasses import replace

import numpy as np

from disc.lessons import edits
from disc.models.sampling import Sampling
from disc.text.prompt import Prompt
from disc.text.vocabulary import CHAT_MODEL
from disc.web import examples, presets
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import writing

_PROMPTS = {
    "token": "Tell me a story about a cat who looks after a lighthouse.",
    "paper": "Describe a walk through a market in autumn.",
    "plain": "Tell me a story about a snail who wants to see the sea.",
}
# They must read before the model has loaded, and that takes livelier text than the page's default gives.
# The token scheme's must also survive its edits, and the paper's scheme needs more entropy still.
_SAMPLING = Sampling(320, 320, temperature=1.0, min_p=0.005, seed=0, until_read=True)
_SAMPLINGS = {
    "token": _SAMPLING,
    "paper": replace(_SAMPLING, temperature=1.1, min_p=0.002),
    "plain": replace(_SAMPLING, min_new_tokens=0, max_new_tokens=600, until_read=False),
}


def write(name: str) -> str:
    host, prompt = Host((CHAT_MODEL,)), Prompt.of(_PROMPTS[name], presets.SYSTEM_PROMPT)
    request = host.unmarked_request(None, prompt, _SAMPLINGS[name])
    if name in examples.MESSAGES:
        request = host.write_request(None, prompt, request.sampling, DEMO_KEY, str(examples.MESSAGES[name]), name, 4)
    *_, last = writing.write(request)
    assert isinstance(last, writing.Progress)
    return last.text.strip()


def save(texts: dict[str, str]) -> None:
    random = np.random.default_rng(0)
    excerpt = edits.cut_start(texts["token"], 0.1, "", random)
    edited = edits.replace_words(excerpt, 0.05, examples.human_text(), random).strip()
    examples.FILE.write_text(json.dumps(texts | {"edited": edited}, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    save({name: write(name) for name in _PROMPTS})
