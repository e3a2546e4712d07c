"""A small tokenizer of each kind. All have the special tokens <unk> and </s>, as ids 0 and 1."""

from functools import cache

from tokenizers import Regex, Tokenizer, decoders, models, normalizers, pre_tokenizers

_LETTERS = [*"abcdefghijklmnopqrstuvwxyz.,'", "é", "\ufffd"]
_BYTES = [f"<0x{byte:02X}>" for byte in range(256)]
_PIECES = ["▁", "▁▁", *_LETTERS, *("▁" + letter for letter in _LETTERS)]
_BYTE_LETTERS = sorted(pre_tokenizers.ByteLevel.alphabet())
_FROM_BYTES = [decoders.Replace("▁", " "), decoders.ByteFallback(), decoders.Fuse()]
_TIDYING = [decoders.Replace(Regex(" +\\."), "."), decoders.Replace("a b", "AB")]

# The kind: the names of its tokens, and its decoder.
KINDS = {
    "byte level": (_BYTE_LETTERS, decoders.ByteLevel()),
    "byte fallback": ([*_PIECES, *_BYTES], decoders.Sequence([*_FROM_BYTES, decoders.Strip(" ", 1, 0)])),
    "byte fallback, unstripped": ([*_PIECES, *_BYTES], decoders.Sequence(_FROM_BYTES)),
    "byte fallback, metaspace": (
        [*_PIECES, *_BYTES],
        decoders.Sequence([decoders.ByteFallback(), decoders.Metaspace()]),
    ),
    "metaspace": ([*_PIECES, "<0x41>"], decoders.Metaspace()),
    "word piece": ([*_LETTERS, "do", "not", "n't", *("##" + letter for letter in _LETTERS)], decoders.WordPiece()),
    "word ends": ([*_LETTERS, *(letter + "</w>" for letter in _LETTERS)], decoders.BPEDecoder()),
    "repeats merged": (["|", "<pad>", *"abc."], decoders.CTC()),
    "whole words": (["one", "two", "."], None),
    "tidied after joining": (["▁", "▁a", "▁b", "a", "."], decoders.Sequence([*_FROM_BYTES, *_TIDYING])),
}


@cache
def backend_of(kind):
    names, decoder = KINDS[kind]
    ids = {name: token for token, name in enumerate(["<unk>", "</s>", *names])}
    tokenizer = Tokenizer(models.BPE(ids, [], unk_token="<unk>", byte_fallback="fallback" in kind))
    if kind == "byte level":
        tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    elif "▁" in names:
        tokenizer.normalizer = normalizers.Replace(" ", "▁")
    if decoder is not None:
        tokenizer.decoder = decoder
    tokenizer.add_special_tokens(["<unk>", "</s>"])
    tokenizer.add_tokens(["<an added 語>"])
    return tokenizer


def tokenizer_of(kind):
    from transformers import PreTrainedTokenizerFast

    return PreTrainedTokenizerFast(tokenizer_object=backend_of(kind), unk_token="<unk>", eos_token="</s>")
