"""The detector's table of contexts against the writer's window."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import disc
from disc.text.contexts import ContextTable, ContextWindow
from tests.support import seeded, toy_text

FOLDS = {0: None, 1: b"", 2: b"a", 3: b"b", 4: b"c"}


def handed_out(tokens, size, first, stop):
    window = ContextWindow(size)
    for place in range(first, stop):
        if window.current and FOLDS[tokens[place]] is not None:
            yield place, window.current
        window.push(FOLDS[tokens[place]])


@settings(seeded, max_examples=300)
@given(st.lists(st.sampled_from(list(FOLDS)), max_size=80), st.integers(1, 3), st.data())
def test_from_any_start_a_table_gives_what_a_new_window_would(tokens, size, data):
    origin = data.draw(st.integers(0, len(tokens)))
    table = ContextTable(size, np.array(tokens, np.int32), FOLDS, origin)
    for _ in range(3):
        first, stop = sorted(data.draw(st.integers(origin, len(tokens))) for _ in range(2))
        most = data.draw(st.none() | st.integers(1, 20))
        places, contexts = table.fresh(first, stop, most)
        found = list(zip(places.tolist(), (each.tobytes() for each in contexts), strict=True))
        assert found == list(handed_out(tokens, size, first, stop))[:most]


def test_every_copy_of_a_repeated_text_is_read_and_no_token_is_hashed_for_each(watermark, monkeypatch):
    copy, hashed, slide = toy_text(watermark, 11, "paper", 100), [], ContextWindow.slide
    monkeypatch.setattr(ContextWindow, "slide", lambda *all: hashed.append(1) or slide(*all))
    text = "\n\n".join([copy] * 30)
    [mark] = watermark.detect(text, scheme=disc.PaperScheme()).marks
    assert (mark.message, mark.span[0], mark.span[1] > 0.99 * len(text)) == (11, 0, True)
    assert len(hashed) < 2 * 30 * 105
