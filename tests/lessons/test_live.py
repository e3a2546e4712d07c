from contextlib import closing

import numpy as np
import pytest

import disc
from disc.lessons.live import LiveDetector
from disc.models.forecasting import GrowingForecast, forecast_text
from disc.models.loading import load_model
from tests.support import HUMAN, toy_text

KEY = "the test key"


@pytest.mark.parametrize(("scheme", "message"), [(disc.TokenScheme(), "hello"), (disc.PaperScheme(), 11)])
def test_a_live_reading_is_the_detectors_verdict_on_the_text_so_far(watermark, model_folder, scheme, message):
    words, seen = toy_text(watermark, message, scheme, 160).split(), []
    detector = LiveDetector(KEY, load_model(model_folder).vocabulary, scheme, None)
    for count in (8, 20, 40, 80, 160):
        text = " ".join(words[:count])
        seen.append(detector.read(text, runs_model=False))
        found, guess = watermark.detect(text, scheme=scheme), seen[-1].guess
        assert (seen[-1].found.log10_p, seen[-1].evidence >= 1) == (found.log10_p, found.watermarked)
        assert (guess.message if guess and guess.sure else None) == found.message
    assert seen[0].evidence < 1 < seen[-1].evidence
    assert seen[-1].guess.message == message


def test_under_another_key_there_are_guesses_but_none_is_sure_or_right(watermark, model_folder):
    model = load_model(model_folder)
    detector = LiveDetector("another key", model.vocabulary, disc.TokenScheme(), GrowingForecast(model))
    so_far = detector.read(toy_text(watermark, "hello", tokens=45), runs_model=True)
    assert (so_far.evidence < 1, so_far.guess.sure, so_far.guess.message == "hello") == (True, False, False)


@pytest.mark.parametrize("engine", ["torch", "onnx"])
def test_a_growing_forecast_is_the_whole_texts_even_after_a_respelling(llama_folder, engine):
    model = load_model(llama_folder, engine=engine)
    tokens = model.vocabulary.encode(HUMAN[:400])[0][:50]
    with closing(GrowingForecast(model)) as growing:
        growing.of(tokens[::-1][:9], 100)
        assert [len(growing.of(tokens, 20)) for _ in range(3)] == [20, 40, 50]
        grown, whole = growing.of(tokens, 20), forecast_text(model, tokens, None)
    assert np.log(grown.chances[:, 1]) == pytest.approx(np.log(whole.chances[:, 1]), abs=0.05)
