"""The lessons' trials with the model: a pair for the quiz, a real choice to count at, and an opening's entropy."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial

from disc.lessons import distortion, entropy, quiz
from disc.lessons.full_length import write_in_full
from disc.models.engine import Engine
from disc.models.loading import load_model
from disc.models.token_loop import Draft, Step
from disc.schemes.sampler import Sampler
from disc.watermark import Watermark, make_sampler
from disc.web import writing, zero_gpu
from disc.web.host import Order
from disc.web.serving import Waiting


def write_pair(order: Order) -> Iterator[quiz.Pair | Waiting]:
    return writing.serve(order, 2 * order.sampling.max_new_tokens, partial(_pair_on_gpu, order))


def find_choice(order: Order) -> Iterator[distortion.Choice | Waiting]:
    return writing.serve(order, 1, partial(_choice_on_gpu, order))


def estimate_entropy(order: Order, steps: Sequence[Step]) -> Iterator[entropy.Estimate | Waiting]:
    return writing.serve(order, len(entropy.opening_of(steps)), partial(_estimate_on_gpu, order, steps))


def write_and_estimate(order: Order) -> Iterator[entropy.Estimate | int | Waiting]:
    """The tokens written so far, and at last the estimate."""
    return writing.serve(order, order.sampling.max_new_tokens, partial(_new_estimate_on_gpu, order))


def _model(order: Order) -> Engine:
    return load_model(order.model, engine=order.engine)


def _sampler(order: Order) -> Sampler:
    return make_sampler(Watermark(order.key or "", _model(order).vocabulary), order.message, order.scheme)


def _pair(order: Order) -> Generator[quiz.Pair, None, None]:
    yield from quiz.write_pair(_model(order), order.prompt, order.sampling, _sampler(order))


def _choice(order: Order) -> Generator[distortion.Choice, None, None]:
    yield distortion.find_choice(_model(order), order.prompt, order.sampling)


def _estimate(order: Order, steps: Sequence[Step]) -> Generator[entropy.Estimate, None, None]:
    yield entropy.estimate(_model(order), order.prompt, order.sampling, steps)


def _new_estimate(order: Order) -> Generator[entropy.Estimate | int, None, None]:
    draft = Draft(_model(order), order.prompt, order.sampling)
    with closing(write_in_full(draft, _sampler(order))) as pieces:
        for _ in pieces:
            yield len(draft.steps)
    yield from _estimate(order, draft.steps)


def _seconds_for_two_texts(order: Order) -> int:
    """An opening is at most as long as its text."""
    return zero_gpu.seconds_for(written=2 * order.sampling.max_new_tokens)


_pair_on_gpu = zero_gpu.on_gpu(_pair, _seconds_for_two_texts)
_new_estimate_on_gpu = zero_gpu.on_gpu(_new_estimate, _seconds_for_two_texts)
_choice_on_gpu = zero_gpu.on_gpu(_choice, lambda _order: zero_gpu.seconds_for(written=distortion.MOST_LEAD_IN))
_estimate_on_gpu = zero_gpu.on_gpu(
    _estimate, lambda _order, steps: zero_gpu.seconds_for(written=len(entropy.opening_of(steps)))
)
