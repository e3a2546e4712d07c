"""The lessons' trials with the model: a pair for the quiz, a real choice to count at, and an opening's entropy.

Their texts have a set length, which a request gives as both its least and its greatest.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial

from disc.lessons import distortion, entropy, quiz
from disc.models.engine import Engine
from disc.models.loading import load_model
from disc.models.token_loop import Draft, Step
from disc.schemes.sampler import Sampler
from disc.watermark import Watermark, make_sampler
from disc.web.requests import WriteRequest
from disc.web.runtime import writing, zero_gpu
from disc.web.runtime.jobs import Waiting


def write_pair(request: WriteRequest) -> Iterator[quiz.Pair | Waiting]:
    return writing.serve(request, 2 * request.options.min_new_tokens, partial(_pair_on_gpu, request))


def find_choice(request: WriteRequest) -> Iterator[distortion.Choice | Waiting]:
    return writing.serve(request, 1, partial(_choice_on_gpu, request))


def estimate_entropy(request: WriteRequest, steps: Sequence[Step]) -> Iterator[entropy.Estimate | Waiting]:
    return writing.serve(request, len(entropy.opening_of(steps)), partial(_estimate_on_gpu, request, steps))


def write_and_estimate(request: WriteRequest) -> Iterator[entropy.Estimate | int | Waiting]:
    """The tokens written so far, and at last the estimate."""
    return writing.serve(request, request.options.min_new_tokens, partial(_new_estimate_on_gpu, request))


def _model(request: WriteRequest) -> Engine:
    return load_model(request.model, engine=request.engine)


def _sampler(request: WriteRequest) -> Sampler:
    return make_sampler(Watermark(request.key, _model(request).vocabulary), request.message, request.scheme)


def _pair(request: WriteRequest) -> Generator[quiz.Pair, None, None]:
    yield from quiz.write_pair(_model(request), request.prompt, request.options, _sampler(request))


def _choice(request: WriteRequest) -> Generator[distortion.Choice, None, None]:
    yield distortion.find_choice(_model(request), request.prompt, request.options)


def _estimate(request: WriteRequest, steps: Sequence[Step]) -> Generator[entropy.Estimate, None, None]:
    yield entropy.estimate(_model(request), request.prompt, request.options, steps)


def _new_estimate(request: WriteRequest) -> Generator[entropy.Estimate | int, None, None]:
    draft = Draft(_model(request), request.prompt, request.options)
    with closing(draft.write(_sampler(request))) as pieces:
        for _ in pieces:
            yield len(draft.steps)
    yield from _estimate(request, draft.steps)


def _seconds_for_two_texts(request: WriteRequest) -> int:
    """An opening is at most as long as its text."""
    return zero_gpu.seconds_for(written=2 * request.options.min_new_tokens)


_pair_on_gpu = zero_gpu.on_gpu(_pair, _seconds_for_two_texts)
_new_estimate_on_gpu = zero_gpu.on_gpu(_new_estimate, _seconds_for_two_texts)
_choice_on_gpu = zero_gpu.on_gpu(_choice, lambda _request: zero_gpu.seconds_for(written=distortion.MOST_LEAD_IN))
_estimate_on_gpu = zero_gpu.on_gpu(
    _estimate, lambda _request, steps: zero_gpu.seconds_for(written=len(entropy.opening_of(steps)))
)
