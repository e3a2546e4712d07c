"""Stop ends one request. Gradio's own route would end every request that the client has made to that endpoint."""

import asyncio
import json
from contextlib import suppress
from typing import Any

from fastapi import Request

_NO_FUNCTION = -1


class CancelOneRequest:
    """ASGI middleware. It ends the request's task, and leaves Gradio's route to tell the client and tidy up."""

    def __init__(self, app: Any) -> None:
        self._app = app

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "http" or not scope["path"].endswith("/gradio_api/cancel"):
            await self._app(scope, receive, send)
            return
        body = await Request(scope, receive).body()
        with suppress(KeyError, TypeError, ValueError):  # Gradio words the refusal.
            asked = json.loads(body)
            if asked["event_id"]:
                await _cancel(f"{asked['session_hash']}_{asked['fn_index']}<gradio-sep>{asked['event_id']}")
                body = json.dumps(asked | {"fn_index": _NO_FUNCTION}).encode()
        unread = [{"type": "http.request", "body": body}]

        async def replay() -> Any:
            return unread.pop() if unread else await receive()

        await self._app(scope, replay, send)


async def _cancel(task_name: str) -> None:
    tasks = [task for task in asyncio.all_tasks() if task.get_name() == task_name and task.cancel()]
    await asyncio.gather(*tasks, return_exceptions=True)
