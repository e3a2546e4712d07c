"""Several keys in one search, and what a result says was checked."""

import hashlib
import math
import pickle

import pytest

import disc
from disc.core.keys import root_secret
from tests.support import GPT2, HUMAN, chain_model, toy_text

KEYS = ["the new key", "the old key", "the oldest key"]
IDS = [root_secret(key).fingerprint() for key in KEYS]


@pytest.mark.parametrize(("scheme", "message"), [("token", "hi"), ("paper", 11), ("id", "Ada")])
@pytest.mark.parametrize(("number", "share"), [(0, 0.5), (2, 0.25)])
def test_each_key_reads_pays_and_is_named(scheme, message, number, share):
    own = disc.Watermark(KEYS[number], GPT2)
    text, every = toy_text(own, message, scheme, 100), disc.Watermark(KEYS[0], GPT2, old_keys=[*KEYS[1:], KEYS[0]])
    found = pickle.loads(pickle.dumps(every)).detect(text, among=["Ada"])
    assert (found.message, found.key_id, found.checked.key_ids) == (message, IDS[number], tuple(IDS))
    assert found.log10_p == pytest.approx(own.detect(text, among=["Ada"]).log10_p - math.log10(share))
    assert found.notes == (f"Found with key {number + 1} of the 3 given, whose fingerprint is {IDS[number]}.",)


def test_one_message_under_two_keys_is_two_marks():
    parts = [toy_text(disc.Watermark(key, GPT2), "hi", tokens=80, seed=seed) for seed, key in enumerate(KEYS[1::-1])]
    found = disc.Watermark(KEYS[0], GPT2, old_keys=KEYS[1:]).detect(" ".join(parts))
    assert [(mark.message, mark.key_id) for mark in found.marks] == [("hi", IDS[1]), ("hi", IDS[0])]


def test_the_model_reads_once_for_all_keys(tokenizer):
    model, passes = chain_model(), []
    text = disc.Writer(KEYS[1], model, tokenizer=tokenizer).generate("Go", "hi", seed=0).text
    model.register_forward_hook(lambda *_: passes.append(1))
    disc.Reader(KEYS[1], model, tokenizer=tokenizer).detect(text)
    alone = len(passes)
    found = disc.Reader(KEYS[0], model, tokenizer=tokenizer, old_keys=KEYS[1:]).detect(text)
    assert (found.message, found.key_id, found.checked.models, len(passes)) == ("hi", IDS[1], (GPT2,), 2 * alone)


@pytest.mark.parametrize("old_keys", ["one key", b"key", [""], [7]])
def test_bad_old_keys_are_refused(old_keys):
    with pytest.raises((TypeError, ValueError), match="key"):
        disc.Watermark("key", GPT2, old_keys=old_keys)


def test_a_fingerprint_is_a_slow_hash_that_stays_the_same():
    root = root_secret("the test key")
    assert root.fingerprint() == hashlib.pbkdf2_hmac("sha256", root._bytes, b"fingerprint", 10_000).hex()[:8]
    assert len({root.fingerprint(), *IDS}) == 4


def test_a_miss_says_what_was_checked(watermark):
    text = HUMAN[:600]
    found = watermark.detect(text, among=["Ada", "", "Ben ", "Ada"])
    assert found.to_dict()["checked"] == {
        "text_sha256": hashlib.sha256(text.encode()).hexdigest(),
        "key_ids": [root_secret("the test key").fingerprint()],
        "tokenizers": [GPT2],
        "models": [],
        "list_size": 2,
        "list_sha256": hashlib.sha256(b"Ada\nBen\n").hexdigest(),
        "version": disc.__version__,
    }
