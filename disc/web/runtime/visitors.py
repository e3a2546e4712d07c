"""Whose request is being served, whether they still wait for it, and how many each may have."""

import asyncio
from collections.abc import Collection
from contextvars import ContextVar
from typing import Any

import gradio as gr

from disc.core.cancelling import Cancelled, cancelled_when
from disc.core.semaphore import Visitor, in_turn
from disc.web import limits
from disc.web.runtime import sessions

# The page cannot show why Gradio's queue refused it. So a few more of its requests pass, and ours refuse them in words.
_SLACK_FOR_THE_PAGE = 10

_current: ContextVar[Visitor | None] = ContextVar("visitor", default=None)


def current() -> Visitor | None:
    """None outside a request."""
    return _current.get()


def why_refused(visitor: Visitor | None, others: Collection[Visitor | None], slack: int = 0) -> str | None:
    """others: the visitor of each request that is running or waiting."""
    if visitor is None:
        return None
    neighbours = [each for each in others if each and each.address == visitor.address]
    for count, most, whose in (
        (neighbours.count(visitor), limits.REQUESTS_OF_A_VISITOR, "one visitor"),
        (len(neighbours), limits.REQUESTS_OF_AN_ADDRESS, "all visitors at one address"),
    ):
        if count >= most + slack:
            return f"Queue is full for you: the limit for {whose} is {most} requests at once. Wait until some end."
    return None


def _visitor_of(request: Any, session: str | None) -> Visitor:
    """The address is the one that uvicorn gives, which believes a forwarded one only from a proxy that it trusts."""
    return Visitor(getattr(getattr(request, "client", None), "host", ""), session or "")


class FairBlocks(gr.Blocks):
    """Runs each request as its visitor's, cancels its work once they stop it or leave, and bounds their session."""

    async def process_api(self, block_fn: Any, inputs: list[Any], state: Any = None, **named: Any) -> Any:  # type: ignore[override]
        event, is_over = self._queue.event_ids_to_events.get(named.get("event_id") or ""), True
        before = _current.set(_visitor_of(named.get("request"), named.get("session_hash")))
        task = asyncio.current_task()

        def is_abandoned() -> bool:
            # From anyio 4.17 on, a cancelled task learns of it only once its thread has ended.
            return bool(task and task.cancelling()) or (event is not None and not event.alive)

        try:
            with cancelled_when(is_abandoned):
                output = await super().process_api(block_fn, inputs, state, **named)
            is_over = not output["is_generating"]
            return output
        except asyncio.CancelledError:
            if event:  # Gradio leaves the request's thread running.
                event.alive = False
            raise
        except Cancelled:
            raise gr.Error("The request was cancelled.", print_exception=False) from None
        finally:
            _current.reset(before)
            if is_over and state is not None:
                has_state = any(each.stateful for each in (*block_fn.inputs, *block_fn.outputs))
                sessions.make_room(self.state_holder, state, has_changed=has_state)

    def serve_in_turn(self) -> None:
        """Gives Gradio's own queue our limits, order and pace. It has no public way to do that."""
        queue = self._queue
        push = queue.push
        # It would look for work a thousand times a second, and take a core from the model each time.
        queue.sleep_when_free, queue.progress_update_sleep_when_free = 0.02, 0.1

        def visitor_of(event: Any) -> Visitor:
            return _visitor_of(event.request, event.session_hash)

        async def push_if_room(body: Any, request: Any, **more: Any) -> Any:
            running = [event for job in queue.active_jobs for event in job or ()]
            lanes = queue.event_queue_per_concurrency_id
            events = [*running, *(event for lane in lanes.values() for event in lane.queue)]
            asked = self.fns.get(body.fn_index)
            slack = 0 if asked and asked.api_visibility == "public" else _SLACK_FOR_THE_PAGE
            refusal = why_refused(_visitor_of(request, body.session_hash), list(map(visitor_of, events)), slack)
            # Clients of `generate` expect status 503 from a full queue, though they wait in ours.
            if asked and asked.api_name == "generate":
                writing = sum(event.concurrency_id == limits.MODEL_LANE["concurrency_id"] for event in events)
                refusal = limits.queue_is_full() if writing >= limits.QUEUE_LENGTH else refusal
            if refusal:
                return False, refusal, "queue_full"
            answer = await push(body, request, **more)
            for name, lane in lanes.items():
                at_work = [event for event in running if event.concurrency_id == name and event not in lane.queue]
                lane.queue[:] = in_turn(at_work, lane.queue, visitor_of)
            return answer

        queue.push = push_if_room  # type: ignore[assignment]
