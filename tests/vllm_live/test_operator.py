"""Servers that are set up in other ways."""

import pytest
from openai import BadRequestError

from tests.vllm_live.server import EXTENSION, KEY, at_once, running_vllm

STORY = "Tell me a story about a fox who is afraid of the dark."


def test_three_workers_write_the_locked_message_as_one(tmp_path, watermark):
    (draws := tmp_path / "draws").mkdir()
    variables = {"DISC_KEY": KEY, "DISC_MESSAGE": "ours", "OMP_NUM_THREADS": "1"}
    flags = ["--tensor-parallel-size", "3", *EXTENSION]
    with running_vllm(tmp_path / "log", *flags, TEST_DRAWS=str(draws), **variables) as server:
        answers = at_once(lambda _: server.chat(STORY, 150).choices[0].message.content, range(2))
        for options in ({"temperature": 0}, {"use_beam_search": True}, {"vllm_xargs": {"disc_scheme": "none"}}):
            with pytest.raises(BadRequestError, match="DISC"):
                server.chat(STORY, 5, **options)
    assert [watermark.detect(each).message for each in answers] == ["ours"] * 2
    first, *others = [add_draw.read_text().split() for add_draw in draws.iterdir()]
    assert len(first) == 300
    assert others == [first, first]


def test_speculative_decoding_does_not_start_with_a_key(tmp_path):
    flags = ["--speculative-config", '{"method": "ngram", "num_speculative_tokens": 2, "prompt_lookup_max": 2}']
    with (
        pytest.raises(RuntimeError, match="DISC cannot mark text with speculative"),
        running_vllm(tmp_path / "log", *flags, DISC_KEY=KEY),
    ):
        pass
    assert "hunter2" not in (tmp_path / "log").read_text()
