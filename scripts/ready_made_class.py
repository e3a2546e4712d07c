"""Writes the ready-made class of the tab "Who leaked it?" anew, as the tab would."""

import json
from dataclasses import replace

from disc.core.ids import IdList
from disc.models.presets import CHAT_MODEL
from disc.web.host import DEMO_KEY, Host
from disc.web.who_leaked import copies

_NAMES = ["Amara", "Ben", "Chloé", "Dmitri", "Esi", "Farid", "Grace", "Hiro", "Inés", "Jonas", "Kavya", "Liam"]

if __name__ == "__main__":
    requests = copies.requests_for(Host((CHAT_MODEL,)), IdList(_NAMES), copies.PROMPT, DEMO_KEY)
    *_, last = copies.write([replace(each, options=replace(each.options, seed=n)) for n, each in enumerate(requests)])
    copies.READY_MADE.write_text(json.dumps(last.copies.texts, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
