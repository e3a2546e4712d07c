import pytest

import disc
from tests.vllm_live.server import EXTENSION, KEY, MODEL, running_vllm, stay_on_loopback

stay_on_loopback()


@pytest.fixture(scope="session")
def watermark():
    return disc.Watermark(KEY, MODEL)


@pytest.fixture(scope="session")
def reader():
    return disc.Reader(KEY, MODEL)


@pytest.fixture(scope="session")
def keyed(tmp_path_factory):
    """Its cache and its steps are small, so that requests are preempted and prompts come in chunks."""
    folder = tmp_path_factory.mktemp("keyed")
    (folder / "key").write_text(KEY + "\n")
    tight = ["--block-size", "32", "--num-gpu-blocks-override", "64", "--max-num-batched-tokens", "64"]
    flags = [*tight, "--max-num-seqs", "32", "--enable-prefix-caching", "--enable-log-requests", *EXTENSION]
    with running_vllm(folder / "log", *flags, DISC_KEY_FILE=str(folder / "key")) as server:
        yield server


@pytest.fixture(scope="session")
def keyless(tmp_path_factory):
    with running_vllm(tmp_path_factory.mktemp("keyless") / "log", *EXTENSION) as server:
        yield server
