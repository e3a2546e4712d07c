"""The larger chat model: offered, fetched only on request, and read with once it has loaded."""

import math

import pytest

import disc
from disc.models import loading, torch_engine
from disc.models.presets import CHAT_MODEL, LARGE_CHAT_MODEL, preset_for
from disc.text.vocabulary import load_vocabulary
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import detecting, fetching
from disc.write_options import WriteOptions
from tests.support import GPT2, HUMAN, chain_model


@pytest.fixture
def environment(monkeypatch):
    for name in ("DISC_MODEL", "DISC_MODELS", "DISC_KEY", "DISC_ENGINE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(torch_engine, "best_device", lambda: "cpu")


def test_it_is_offered_on_a_cpu_and_the_default_on_a_gpu(environment, monkeypatch):
    host = Host.from_environment()
    assert (host.models, host.on_request) == ((CHAT_MODEL, LARGE_CHAT_MODEL, GPT2), (LARGE_CHAT_MODEL,))
    assert Host.from_environment(["", LARGE_CHAT_MODEL]).on_request == ()
    monkeypatch.setattr(torch_engine, "best_device", lambda: "cuda")
    host = Host.from_environment()
    assert (host.models, host.on_request) == ((LARGE_CHAT_MODEL, CHAT_MODEL, GPT2), ())


def test_it_has_its_own_defaults_and_advice():
    small, large = map(preset_for, (CHAT_MODEL, LARGE_CHAT_MODEL))
    options = WriteOptions.of(CHAT_MODEL)
    assert WriteOptions.of(LARGE_CHAT_MODEL) != options
    assert options.tokens_advised("Ada", disc.TokenScheme(), large) > options.tokens_advised(
        "Ada", disc.TokenScheme(), small
    )


def test_no_check_fetches_it_and_once_loaded_it_reads_at_a_price(environment, monkeypatch, tokenizer):
    host, fetched = Host.from_environment(), []
    small, large = (loading.load_model(chain_model(seed=seed), tokenizer) for seed in (1, 2))
    monkeypatch.setattr(loading, "_entries", {(name, "onnx"): loading._Entry(small) for name in (CHAT_MODEL, GPT2)})
    monkeypatch.setattr(loading, "_by_onnx", lambda name, *_: fetched.append(name))
    monkeypatch.setattr(fetching, "_loads", {})
    monkeypatch.setattr(fetching, "load_vocabulary", lambda name: fetched.append(name) or load_vocabulary(tokenizer))

    def check(text, model=None):
        return list(detecting.stream(host.open_detect_request(text, "", model, None, 1e-3, "yes")))[-1]

    assert not check(HUMAN[:300]).watermarked
    assert "has not been fetched" in check(HUMAN[:300], LARGE_CHAT_MODEL).notes[0]
    assert set(fetched) == {CHAT_MODEL, GPT2}

    loading._entries[LARGE_CHAT_MODEL, "onnx"] = loading._Entry(large)
    text = disc.Writer(DEMO_KEY, large).generate("Go", "Ada", max_new_tokens=400, seed=0, until_read=False).text
    found, told = check(text), check(text, LARGE_CHAT_MODEL)
    assert (found.message, found.tokenizer, found.with_model) == ("Ada", LARGE_CHAT_MODEL, True)
    assert found.log10_p - told.log10_p == pytest.approx(-math.log10(0.15), abs=1e-6)
