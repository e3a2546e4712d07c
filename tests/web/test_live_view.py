"""When a text in progress is read, and how sure its letters look."""

import re
from types import SimpleNamespace

import pytest

import disc
from disc.lessons import live
from disc.lessons.live import PartialDetection
from disc.schemes.result import Guess
from disc.text.forecast import Forecast
from disc.text.vocabulary import load_vocabulary
from disc.web.host import Host
from disc.web.runtime import writing
from disc.web.try_it.live_view import live_view
from tests.support import HUMAN, toy_text


@pytest.mark.parametrize(("writers", "asks_the_model"), [(1, True), (30, False)])
def test_all_writers_together_read_for_a_fixed_share_of_the_time(monkeypatch, writers, asks_the_model):
    clock, asked = SimpleNamespace(now=0.0), []
    for name in ("perf_counter", "thread_time"):
        monkeypatch.setattr(live, name, lambda: clock.now)

    def read(text, *, runs_model, answer_start):
        asked.append(runs_model)
        clock.now += 2
        return PartialDetection(text, None, None, 0.5)

    reading = live.LiveSchedule(SimpleNamespace(read=read), lambda: writers)
    for tokens in range(1, 10_001):
        clock.now += 0.1
        reading.of("", tokens)
    assert set(asked) == {asks_the_model}
    assert 2 * len(asked) * writers / 1000 == pytest.approx(live.SHARE_OF_TIME, abs=0.06)


def test_only_a_sure_message_looks_locked(watermark):
    def tiles(text, guess):
        snapshot = live.LiveSnapshot(PartialDetection(text, watermark.detect(text), guess, 1.0), None, ((20, 1.0),))
        return re.findall(r'<span class="(\w+)[^>]*--place[^>]*>([^<]*)', live_view(snapshot, 100))

    marked, doubtful = toy_text(watermark, "é<", tokens=60), Guess("é<", False, (1,))
    assert tiles(HUMAN[:200], doubtful) == [("unsure", "é"), ("unsure", "&lt;")]
    assert tiles(marked, doubtful) == [("unsure", "é"), ("likely", "&lt;")]
    assert tiles(marked, Guess("é<", True, ())) == [("locked", "é"), ("locked", "&lt;")]
    assert tiles(marked, Guess(b"a\xff\n", False, ())) == [("unsure", "a"), ("unsure", "·"), ("unsure", "·")]


@pytest.mark.parametrize("engine", ["torch", "onnx"])
def test_the_live_view_the_stopping_rule_and_the_verdict_share_one_pass(llama_folder, conversions, monkeypatch, engine):
    read, of = [], Forecast.of
    monkeypatch.setattr(Forecast, "of", lambda logits, tokens: read.extend(tokens.tolist()) or of(logits, tokens))
    monkeypatch.setattr(live, "SHARE_OF_TIME", 1e9)
    request = Host((llama_folder,), engine=engine).write_request(
        None, "Go", "key", "hi", "token", 4, max_new_tokens=20, seed=0
    )
    *so_far, last = writing._write(request, explain=False, live=True)
    assert (last.result.readable, len(so_far[-1].snapshot.climb) > 3) == (True, True)
    assert read == load_vocabulary(llama_folder).encode(last.text.strip())[0].tolist()
    alone = disc.Reader("key", llama_folder, engine=engine).detect(last.text)
    assert last.result.found.log10_p == pytest.approx(alone.log10_p, rel=1e-4 * (engine == "torch"))
