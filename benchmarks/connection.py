"""A browser's connection to the dashboard, without the drawing: the same messages over the same socket."""

import asyncio
import time
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

_ENDED = (ForwardMsg.FINISHED_SUCCESSFULLY, ForwardMsg.FINISHED_FRAGMENT_RUN_SUCCESSFULLY)


class Connection:
    def __init__(self, url: str) -> None:
        address = f"ws{url.removeprefix('http')}/_stcore/stream"
        self._connecting = connect(address, origin=url, subprotocols=["streamlit"], max_size=None, proxy=None)
        self._page: dict[str, Any] = {}
        self._tabs = ""
        #: The parts of the page that redraw themselves: how often, and when each is next due.
        self._refreshes: dict[str, tuple[float, float]] = {}

    async def __aenter__(self) -> "Connection":
        self._socket = await self._connecting
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._socket.close()

    async def visit(self, page: str, query: str, evidence: str) -> float:
        """Seconds until the whole page has arrived."""
        self._page = {"page_name": page, "query_string": query}
        return await self._run(evidence)

    async def open_tab(self, label: str, evidence: str) -> float:
        return await self._run(
            evidence, widget_states={"widgets": [{"id": self._tabs, "string_value": label}]}
        )

    async def refresh(self) -> None:
        """Waits, then asks for the next part of the page that redraws itself."""
        part, (interval, due) = min(self._refreshes.items(), key=lambda item: item[1][1])
        await asyncio.sleep(due - time.monotonic())
        self._refreshes[part] = interval, time.monotonic() + interval
        await self._run("", fragment_id=part, is_auto_rerun=True)

    async def _run(self, evidence: str, **request: Any) -> float:
        began, seen = time.perf_counter(), False
        await self._socket.send(BackMsg(rerun_script=self._page | request).SerializeToString())
        while True:
            data = await self._socket.recv()
            message = ForwardMsg.FromString(data)
            seen |= evidence.encode() in data
            self._tabs = message.delta.add_block.tab_container.id or self._tabs
            if message.HasField("auto_rerun"):
                again = message.auto_rerun
                self._refreshes[again.fragment_id] = again.interval, time.monotonic() + again.interval
            if message.delta.new_element.HasField("exception"):
                raise RuntimeError(f"{self._page} failed.")
            if message.HasField("script_finished") and message.script_finished in _ENDED:
                break
        if not seen:
            raise RuntimeError(f"{self._page} did not say {evidence!r}.")
        return time.perf_counter() - began
