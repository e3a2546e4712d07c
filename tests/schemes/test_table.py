"""A third scheme needs a class and an entry in the table, and no change anywhere else."""

import json
import math
from dataclasses import dataclass

import pytest

import disc
from disc import schemes
from disc.cli import main
from disc.core.messages import Payload
from disc.schemes.result import Guess, SchemeResult
from disc.schemes.sampler import Sampler
from disc.web.host import choose_scheme
from disc.web.ui.wording import title_of
from tests.support import toy_text


class ParitySampler(Sampler):
    in_opening = False

    def __init__(self, vocabulary, parity):
        super().__init__(vocabulary, 1)
        self.parity = parity

    def _pick(self, context, probabilities):
        fitting = [token for token in (probabilities > 1e-4).nonzero()[0].tolist() if token % 2 == self.parity]
        return fitting[int.from_bytes(context) % len(fitting)]

    def _draws(self, context, probabilities, candidates):
        return []


@dataclass(frozen=True)
class ParityScheme(schemes.Scheme):
    """Says "odd" or "even" in the ids of the tokens that have a fresh context. It has no key, and it distorts."""

    name, example_message = "parity", "odd"

    def check_message(self, message):
        if message not in ("even", "odd"):
            raise ValueError("Say even or odd.")
        return message

    def sampler(self, root, vocabulary, message):
        return ParitySampler(vocabulary, self.check_message(message) == "odd")

    def find(self, root, view):
        tokens = view.scorable(1).tokens
        odd = int((tokens % 2).sum())
        lead = abs(2 * odd - len(tokens))
        guess = Guess("odd" if 2 * odd > len(tokens) else "even", sure=True)
        return SchemeResult(min(0, math.log(2) - lead**2 / (2 * len(tokens))), len(tokens), guess, (0, len(tokens) - 1))

    def marked_tokens_needed(self, message, scarcity):
        return 999 * len(Payload.of(message).data)


@pytest.fixture(autouse=True)
def third_scheme(monkeypatch):
    monkeypatch.setitem(schemes.DEFAULTS, "parity", ParityScheme())


def test_the_library_writes_reads_and_advises(watermark, model_folder):
    written = disc.Writer("key", model_folder).generate("Go", "odd", scheme="parity", seed=0)
    assert (written.readable, written.found.scheme) == (True, "parity")
    assert disc.tokens_needed("odd", "parity") == 3005
    text = toy_text(watermark, "hi", tokens=60)
    cost = watermark.detect(text).log10_p - watermark.detect(text, scheme="token").log10_p
    assert cost == pytest.approx(math.log10(3))
    with pytest.raises(ValueError, match="'id', 'parity', TokenScheme"):
        watermark.embed("odd", "green")


def test_the_command_line_offers_it(model_folder, monkeypatch, capsys):
    monkeypatch.setenv("DISC_KEY", "key")
    options = ["--scheme", "parity", "--model", str(model_folder), "--seed", "0", "--json"]
    assert main(["generate", "Go", "-m", "even", *options]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"scheme": "parity", "readable": True}.items()


def test_the_page_takes_it_and_has_a_title_for_it():
    assert choose_scheme("odd", "parity", 4) == ("odd", ParityScheme(), ())
    assert title_of(ParityScheme()) == "Parity scheme"
