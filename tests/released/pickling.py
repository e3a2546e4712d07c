"""Objects to pickle for a release. `python -m tests.released.pickling COMMIT` writes them, run at that commit."""

import json
import pickle
import sys
import tempfile
from itertools import product
from pathlib import Path

from tokenizers import Tokenizer, models, pre_tokenizers

import disc

PICKLES = Path(__file__).with_name("pickles")
KEY, MESSAGE = "the pickled key", "hi"
WORDS = ["".join(letters) for letters in product("bdfgklmn", "aeio", "rs")]


def tiny_parts():
    """A model that is even over WORDS. Its classes are not ours to keep loading, so pickles only name the parts."""
    from transformers import PreTrainedTokenizerFast

    from tests.support import tiny_model

    backend = Tokenizer(models.WordLevel({word: token for token, word in enumerate(WORDS)}, unk_token=WORDS[0]))
    backend.pre_tokenizer = pre_tokenizers.WhitespaceSplit()
    model = tiny_model(len(WORDS), preferred=dict.fromkeys(range(len(WORDS)), 0.0))
    model.generation_config.eos_token_id = model.generation_config.pad_token_id = None
    return {"model": model, "tokenizer": PreTrainedTokenizerFast(tokenizer_object=backend)}


def load(path, folder=None):
    """`folder` takes the place of the one that an ONNX model was loaded from."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name):
            return folder if name == "folder" else tiny_parts()[name]

    with path.open("rb") as file:
        return Unpickler(file).load()


def save_llama(folder):
    from transformers import AutoTokenizer

    from tests.support import GPT2, save_tiny_llama

    return save_tiny_llama(folder, AutoTokenizer.from_pretrained(GPT2))


def write(folder, llama):
    parts = tiny_parts()

    class Pickler(pickle.Pickler):
        def persistent_id(self, value):
            return next((name for name, part in (parts | {"folder": llama}).items() if part is value), None)

    writer = disc.Writer(KEY, **parts)
    token, paper = disc.TokenScheme(2, 6.5), disc.PaperScheme(3, 4, True, 9.5, "exhaustive")
    written = writer.generate(WORDS[1], MESSAGE, scheme=token, max_new_tokens=80, seed=0)
    by_paper = writer.generate(WORDS[1], 5, scheme=paper, max_new_tokens=80, seed=0)
    reader = disc.Reader(KEY, **parts)
    several = reader.detect(f"{by_paper.text}\n\n{written.text}", scheme=[token, paper])
    objects = {
        "watermark": writer.watermark,
        "token-scheme": token,
        "paper-scheme": paper,
        "detection": written.found,
        "generation": written,
        "embed-config": writer.watermark.embed(MESSAGE, token),
        "writer": writer,
        "reader": reader,
        "onnx-reader": disc.Reader(KEY, llama, engine="onnx"),
        "several-marks": several,
    }
    folder.mkdir(parents=True)  # Fails on a release that has its pickles: they are never written again.
    for name, value in objects.items():
        with (folder / f"{name}.pickle").open("wb") as file:
            Pickler(file).dump(value)
    facts = {"generation": written.to_dict(), "detection": written.found.to_dict(), "paper_text": by_paper.text}
    facts |= {"several-marks": several.to_dict()}
    (folder / "facts.json").write_text(json.dumps(facts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(PICKLES / sys.argv[1], save_llama(scratch))
