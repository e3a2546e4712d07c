"""The ONNX engine against torch, and its texts when others are in the batch."""

import copy
import errno
import itertools
import multiprocessing
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from scipy import stats
from transformers.utils import chat_template_utils

import disc
from disc.cli import main
from disc.detection.search import Search
from disc.models import loading, published
from disc.models.loading import load_model
from disc.models.onnx import conversion, engine, kv_cache, loader, pages, store
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.text.forecast import Forecast
from disc.watermark import make_sampler
from tests.support import HUMAN, SMALL_CHAT, save_tiny_llama, wait_until

SMOLLM3 = "HuggingFaceTB/SmolLM3-3B"


def logits_along(model, prompt, tokens):
    with closing(model.logits(prompt)) as source:
        return np.stack([next(source), *map(source.send, tokens)])


def divergence(name, text, prompt="Go on."):
    exact, fast = load_model(name, engine="torch"), load_model(name, engine="onnx")
    assert isinstance(fast, engine.OnnxModel), loading.status(name, "onnx")
    prompt, tokens = exact.encode_prompt(prompt), exact.vocabulary.encode(text)[0].tolist()
    with torch.inference_mode():
        logits = exact.network(torch.tensor([prompt + tokens]), logits_to_keep=len(tokens) + 1).logits[0].numpy()
    return conversion.divergences(logits, logits_along(fast, prompt, tokens), 0.7).mean()


@pytest.fixture
def fast(llama_folder, conversions):
    return load_model(llama_folder, engine="onnx")


@pytest.mark.slow
def test_a_real_model_stays_close_to_float32_and_each_engine_reads_the_other(conversions, monkeypatch):
    assert 0 < divergence(SMALL_CHAT, HUMAN[:500]) < store.MOST_DIVERGENCE
    # The verdict shows the plain score where that is stronger, which varies with the text, and so with the CPU.
    searches, conclude = [], Search.conclude
    monkeypatch.setattr(Search, "conclude", lambda search: searches.append(search) or conclude(search))
    for writes, reads in (("onnx", "torch"), ("torch", "onnx")):
        writer = disc.Writer("key", SMALL_CHAT, engine=writes)
        written = writer.generate("Tell me a story.", "hi", max_new_tokens=10, system="", seed=0)
        assert disc.Reader("key", SMALL_CHAT, engine=reads).detect(written.text).message == "hi"
        assert "hi" in [mark.message for mark in searches[-1].marks if mark.detector.uses_model]


@pytest.mark.parametrize(
    ("family", "settings"),
    [
        ("llama", {"attention_bias": True, "mlp_bias": True, "num_key_value_heads": 4}),
        ("llama", {"rope_parameters": {"rope_type": "yarn", "factor": 4.0, "rope_theta": 1e4}}),
        ("mistral", {"sliding_window": None, "num_key_value_heads": 1}),
        ("qwen2", {"use_sliding_window": True, "sliding_window": 8, "max_window_layers": 2}),
        ("qwen3", {"head_dim": 32}),
    ],
)
def test_each_family_gives_its_own_distribution(tmp_path, tokenizer, conversions, brief_check, family, settings):
    folder = save_tiny_llama(tmp_path, tokenizer, family, **settings)
    assert divergence(folder, HUMAN[:300], HUMAN[1000:1700]) < 0.002


def test_layers_without_positions_are_not_rotated(tmp_path, tokenizer, conversions, brief_check):
    folder = save_tiny_llama(tmp_path, tokenizer, "smollm3", no_rope_layers=[1, 0], pad_token_id=None)
    assert divergence(folder, HUMAN[:100]) < 0.0005
    fast, prompt, tokens = load_model(folder, engine="onnx"), list(range(100)), list(range(300, 320))
    alone = logits_along(fast, prompt, tokens)
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(next(pool.map(logits_along, [fast] * 3, [prompt, [5], prompt[9:]], [tokens] * 3)), alone)
    load_model(folder, engine="torch").network.model.layers[1].self_attn.use_rope = True
    assert divergence(folder, HUMAN[:100]) > 0.001


def test_the_settings_of_smollm3_are_supported_unless_a_layer_slides():
    config = published.load_config(SMOLLM3)
    assert (loader._unsupported_part(config), 0 in config.no_rope_layers) == (None, True)
    config.sliding_window, config.layer_types[3] = 4096, "sliding_attention"
    assert loader._unsupported_part(config) == "a sliding window"


def test_a_start_that_holds_the_date_is_shared_on_any_day_and_changes_no_logit(llama_folder, fast, monkeypatch):
    tokenizer = copy.copy(fast.tokenizer)
    tokenizer.chat_template = "Today is {{ strftime_now('%A %d %B %Y') }}. Be brief. " + tokenizer.chat_template
    monkeypatch.setattr(published, "load_tokenizer", lambda _: (tokenizer, fast.vocabulary))
    model, pieces = loader.open_model(llama_folder, print, None), []
    run = model._scheduler._run
    monkeypatch.setattr(model._scheduler, "_run", lambda *all: pieces.append(all[1][0]) or run(*all))

    def asked_on(day, words="Go"):
        monkeypatch.setattr(chat_template_utils, "datetime", SimpleNamespace(now=lambda: day))
        return model.encode_prompt(words)

    def run_for(prompt):
        pieces.clear()
        return logits_along(model, prompt, []), [tokenizer.decode(piece) for piece in pieces]

    days = [datetime(2026, 12, 31, 23, 59), datetime(2027, 1, 1), datetime(2199, 9, 9)]
    waiting = asked_on(days[0])
    logits, cuts = run_for(waiting)
    assert cuts == ["Today is Thursday 31 December 2026. Be brief. user:", " Go assistant 1"]
    for day in days[1:]:
        assert run_for(asked_on(day))[1][0] == f"Today is {day:%A %d %B %Y}. Be brief. user:"
        assert run_for(asked_on(day, "Stop"))[1] == [" Stop assistant 1"]
        assert np.array_equal(run_for(waiting)[0], logits)
    assert len(run_for(tokenizer.encode("Today is as good a day as any. " * 3))[1]) == 1


def test_a_forecast_holds_the_same_chances_as_torchs(llama_folder, fast):
    prompt, written = fast.encode_prompt(HUMAN[:400]), disc.Writer("key", fast).generate("Go", "hi", seed=0)
    tokens = fast.vocabulary.encode(written.text)[0].tolist()[:129]
    ours, theirs = (
        each.forecast(prompt, tokens).at(1.0)[:, 0] for each in (fast, load_model(llama_folder, engine="torch"))
    )
    assert np.log(theirs).std() > 0.5
    assert np.log(ours) == pytest.approx(np.log(theirs), abs=0.15)


def test_one_seed_gives_one_text_whoever_else_is_there(fast, monkeypatch):
    monkeypatch.setattr(kv_cache, "_ROOM_STEP", 64)  # So that the cache moves while texts are in it.

    def write(number):
        scheme, message = ("paper", number % 16) if number % 3 == 0 else ("token", f"m{number}")
        options = {"temperature": 0.7 + number / 40, "top_k": 50 * (number % 2), "top_p": 1 - number % 4 / 20}
        options |= {"max_new_tokens": 30 + 3 * number, "seed": number, "with_model": number % 5 == 0}
        written = disc.Writer(f"key {number}", fast).generate(HUMAN[: 30 * number], message, scheme=scheme, **options)
        return written.text, written.entropy, written.found.log10_p

    alone = list(map(write, range(12)))
    sizes, run = [], fast._scheduler._run
    monkeypatch.setattr(fast._scheduler, "_run", lambda rows, *more: sizes.append(len(rows)) or run(rows, *more))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(write, range(12))) == alone
    assert max(sizes) > 2


def test_a_paused_text_goes_on_as_if_alone_and_a_failing_one_touches_no_other(fast):
    prompt, tokens = fast.encode_prompt("Go"), list(range(300, 330))
    alone = logits_along(fast, prompt, tokens)
    left, paused, right, failing = sources = [fast.logits(prompt) for _ in range(4)]
    got = [next(each) for each in sources][1:2]
    with ThreadPoolExecutor(3) as pool:
        others = [pool.submit(lambda each=each: list(map(each.send, tokens))) for each in (left, right)]
        assert pool.submit(failing.send, 10**6).exception()
    assert all(np.array_equal(each.result(), alone[1:]) for each in others)
    assert np.array_equal([*got, *map(paused.send, tokens)], alone)
    for each in sources:
        each.close()
    wait_until(lambda: not fast._cache.lengths and not fast._cache.arrays[-1].size)


def test_many_threads_do_not_make_a_row_depend_on_its_batch(llama_folder, monkeypatch):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 12)
    monkeypatch.setattr(engine, "_cores_allowed", lambda: 12)
    network = loader.open_model(llama_folder, print, None)._network
    shared = network.new_cache()
    rows = [engine.Row(shared) for _ in range(5)]
    for row in rows:
        network.run([row], [list(range(1500))], 1)
    assert np.array_equal(network.run(rows[:1], [[7]], 1)[0], network.run(rows[1:], [[7]] * 4, 1)[0])


def test_a_text_can_fill_the_window_beside_another(fast):
    room, short = fast.window - len(fast.encode_prompt("a " * 2030)), fast.logits([5])
    next(short)
    writer = disc.Writer("key", fast)
    assert writer.generate("a " * 2030, "hi", max_new_tokens=room, min_new_tokens=room).tokens == room
    assert np.array_equal(short.send(6), logits_along(fast, [5], [6])[1])


def test_over_keys_the_watermark_keeps_the_engines_own_distribution(fast):
    """Each token's place in its own distribution, with ties spread, is uniform if nothing distorts it."""
    random, places, sampling = np.random.default_rng(0), [], Sampling(40, 40, 0.7, 30)
    for number in range(40):
        draft = Draft(fast, "Go", Sampling(**vars(sampling) | {"seed": number}))
        "".join(draft.write(make_sampler(disc.Watermark(f"key {number}", fast.vocabulary), "hi", "token")))
        tokens = [step.chosen.token for step in draft.steps]
        for step, logits in zip(draft.steps, logits_along(fast, fast.encode_prompt("Go"), tokens[:-1]), strict=True):
            chances = sampling.probabilities(logits)
            own = chances[step.chosen.token]
            places += [] if step.in_opening else [chances[chances > own].sum() + random.random() * own]
    assert len(places) > 1000
    assert stats.kstest(places, "uniform").pvalue > 0.001


def _write_hi(writer):
    return writer.generate("Go", "hi", max_new_tokens=20, seed=0).text


def test_a_writer_can_be_pickled_copied_and_forked(llama_folder):
    writer = disc.Writer("key", llama_folder, engine="onnx")
    text = _write_hi(writer)
    assert _write_hi(pickle.loads(pickle.dumps(writer))) == _write_hi(copy.deepcopy(writer)) == text
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(_write_hi, [writer]).get(60) == text


def test_a_dropped_model_is_not_left_for_a_forked_process_to_collect(llama_folder, fast):
    model = loader.open_model(llama_folder, print, None)
    network = weakref.ref(model._network)
    del model
    assert network() is None


def test_a_cache_that_a_fork_caught_half_emptied_serves_on(fast):
    network = fast._network
    row = engine.Row(cache := network.new_cache())
    expected, last_array = network.run([row], [[1, 2, 3]], 1), cache.arrays[-1]
    network.release(row)
    cache.arrays[-1] = last_array
    assert np.array_equal(network.run([engine.Row(cache)], [[1, 2, 3]], 1), expected)


def test_the_command_line_takes_the_engine_and_defaults_to_the_fast_one(
    llama_folder, fast, tmp_path, monkeypatch, capsys
):
    used, run = [], fast._scheduler._run
    monkeypatch.setattr(fast._scheduler, "_run", lambda *all: used.append(1) or run(*all))
    monkeypatch.setenv("DISC_KEY", "key")
    monkeypatch.setenv("DISC_MODEL", llama_folder)
    write = ["generate", "Go", "-m", "hi", "--max-new-tokens", "80", "--seed", "0"]
    assert (main([*write, "--engine", "torch"]), used) == (0, [])
    (tmp_path / "text").write_text(capsys.readouterr().out)
    for command in (write, ["detect", str(tmp_path / "text")]):
        assert main(command) == 0
        assert used
        used.clear()
    assert "Message: hi" in capsys.readouterr().out
    monkeypatch.setenv("DISC_ENGINE", "fastest")
    assert main(write) == 2
    assert "must be 'auto', 'torch' or 'onnx'" in capsys.readouterr().err


def test_a_forecast_is_bit_identical_however_the_text_is_divided(fast):
    prompt, tokens = fast.unknown_prompt(), fast.vocabulary.encode(HUMAN)[0].tolist()[:129]
    whole = fast.forecast(prompt, tokens)
    with fast.forecasting(prompt) as more:
        parts = Forecast.joined(
            [more(tokens[start:stop]) for start, stop in itertools.pairwise([0, 1, 2, 9, 10, 100, 129])]
        )
    assert all(map(np.array_equal, whole.arrays(), parts.arrays()))


@pytest.mark.parametrize("failing", range(4))
def test_a_failed_allocation_is_one_texts_error_and_the_others_go_on_unchanged(fast, monkeypatch, failing):
    monkeypatch.setattr(kv_cache, "_ROOM_STEP", 64)
    prompt, tokens, reserve, calls = [1, 2, 3], list(range(300, 310)), pages.reserve, itertools.count()
    alone = logits_along(fast, prompt, tokens)

    def reserve_or_fail(size):
        if next(calls) == failing:  # Of the cache's four arrays.
            raise OSError(errno.ENOMEM, "Cannot allocate memory")
        return reserve(size)

    with closing(fast.logits(prompt)) as other:
        seen = [next(other)]
        monkeypatch.setattr(pages, "reserve", reserve_or_fail)
        with pytest.raises(OSError, match="not enough memory for this text"):
            logits_along(fast, list(range(100)), [])
        seen += map(other.send, tokens[:5])
        assert len(logits_along(fast, list(range(100)), tokens)) == 11
        seen += map(other.send, tokens[5:])
    assert np.array_equal(seen, alone)
