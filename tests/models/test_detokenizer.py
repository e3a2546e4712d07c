"""The pieces of a stream join to its text, with every kind of tokenizer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import disc
from disc.cli import main
from disc.models.detokenizer import Detokenizer
from disc.models.engine import Engine
from disc.text.vocabulary import load_vocabulary
from tests.models.tokenizer_kinds import KINDS, backend_of, tokenizer_of
from tests.support import FLAN, GPT2, SET_LENGTH, save_with_fixed_logits, seeded, tiny_model

_SNIPPETS = st.sampled_from(["안녕하세요", "😀", " é", "\ufffd", "▁", "a b", "  .", "\n"])


class Reciter(Engine):
    """A model that says the tokens it is given."""

    description, rows = "recites.", 1

    def __init__(self, tokenizer, tokens):
        super().__init__("", load_vocabulary(tokenizer), 256, None)
        self.tokenizer, self._tokens = tokenizer, tokens

    def logits(self, prompt):
        for token in self._tokens:
            yield np.where(np.arange(len(self.tokenizer) + 1) == token, 0, -np.inf).astype(np.float32)

    def forecasting(self, prompt):
        raise NotImplementedError


def spelled(vocabulary, tokens):
    detokenizer = Detokenizer(vocabulary)
    pieces = [*map(detokenizer.add, tokens), detokenizer.finish()]
    assert "".join(pieces) == detokenizer.text
    return pieces


def rows_of_tokens(vocabulary, width):
    """Whole characters, characters cut short, and any ids at all, also one beyond the tokenizer."""
    whole = _SNIPPETS.map(lambda text: vocabulary.encode(text)[0].tolist())
    parts = whole | whole.map(lambda tokens: tokens[:-1]) | st.lists(st.integers(0, width), max_size=3)
    return st.lists(parts, max_size=10).map(lambda parts: [token for part in parts for token in part])


@pytest.mark.parametrize("kind", [*KINDS, GPT2, FLAN])
@settings(seeded, max_examples=60)
@given(data=st.data())
def test_the_pieces_join_to_what_the_tokenizer_decodes(kind, data):
    vocabulary = load_vocabulary(backend_of(kind) if kind in KINDS else kind)
    tokens = data.draw(rows_of_tokens(vocabulary, 2**vocabulary.bits_per_token))
    text, decoded = "".join(spelled(vocabulary, tokens)), vocabulary.decode(tokens)
    if kind.startswith("byte fallback") and "\ufffd" in decoded:
        rest = iter(text)
        assert all(character in rest for character in decoded.replace("\ufffd", "").lstrip(" "))
    else:
        assert text == decoded


@seeded
@given(st.lists(st.binary(max_size=2) | _SNIPPETS.map(str.encode), max_size=10).map(b"".join))
def test_a_run_of_byte_tokens_spells_what_its_bytes_do(data):
    backend = backend_of("byte fallback, unstripped")
    tokens = [backend.token_to_id(f"<0x{byte:02X}>") for byte in data]
    assert "".join(spelled(load_vocabulary(backend), tokens)) == data.decode("utf-8", "replace")


@pytest.mark.parametrize("kind", KINDS)
@settings(seeded, max_examples=12)
@given(data=st.data())
def test_a_streams_pieces_join_to_its_result(kind, data):
    tokenizer = tokenizer_of(kind)
    tokens = [*data.draw(rows_of_tokens(load_vocabulary(tokenizer), len(tokenizer))), 2]
    stream, joined = (
        disc.Writer("key", Reciter(tokenizer, tokens)).stream("a", 1, max_new_tokens=len(tokens), **SET_LENGTH),
        "",
    )
    for piece in stream:
        joined += piece
        assert piece
        assert stream.text == joined
    assert joined == stream.result.text == "".join(spelled(load_vocabulary(tokenizer), tokens))


@pytest.mark.parametrize("kind", ["byte fallback", "byte level"])
def test_each_character_comes_once_and_as_soon_as_it_is_whole(kind):
    vocabulary = load_vocabulary(backend_of(kind))
    tokens = vocabulary.encode("안녕하세요")[0].tolist()
    assert spelled(vocabulary, tokens)[2::3] == list("안녕하세요")
    assert "".join(spelled(vocabulary, tokens[:-1])) == "안녕하세\ufffd"


def test_a_text_of_byte_tokens_that_is_cut_inside_a_character_reads_back():
    class Korean(Reciter):
        def logits(self, prompt):
            while True:
                for options in (range(0xEB, 0xED), range(0x80, 0xC0), range(0x80, 0xC0)):
                    logits = np.full(len(self.tokenizer), -np.inf, np.float32)
                    logits[self.tokenizer.convert_tokens_to_ids([f"<0x{byte:02X}>" for byte in options])] = 0
                    yield logits

    result = disc.Writer("key", Korean(tokenizer_of("byte fallback"), [])).generate("a", "hi", seed=0, **SET_LENGTH)
    assert (result.tokens, len(result.text), result.text.count("\ufffd")) == (200, 67, 1)
    assert disc.Watermark("key", backend_of("byte fallback")).detect(result.text).message == "hi"


def test_the_command_prints_the_text_once(tmp_path, monkeypatch, capsys):
    tokenizer = tokenizer_of("byte fallback")
    bytes_used = tokenizer.convert_tokens_to_ids(["<0xC3>", "<0xA9>", "<0xB1>"])
    model = tiny_model(len(tokenizer), preferred=dict.fromkeys(bytes_used, 0.0))
    save_with_fixed_logits(tmp_path, model, tokenizer)
    monkeypatch.setenv("DISC_KEY", "key")
    assert (
        main(
            [
                "generate",
                "a",
                "-m",
                "hi",
                "--model",
                str(tmp_path),
                "--seed",
                "0",
                "--max-new-tokens",
                "60",
                "--no-until-read",
            ]
        )
        == 3
    )
    text = disc.Writer("key", tmp_path).generate("a", "hi", seed=0, max_new_tokens=60, until_read=False).text
    assert set(text) == {"é", "ñ", "\ufffd"}
    assert capsys.readouterr().out == text + "\n"
