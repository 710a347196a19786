"""Memory of a server and everything it starts."""

import threading
from contextlib import suppress

import psutil


class MemoryWatch:
    """Samples resident memory, summed over the server's family. Shared pages count in each process."""

    def __init__(self, pid: int) -> None:
        self._server = psutil.Process(pid)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._sample)
        self.server_megabytes: list[float] = []
        self.total_megabytes: list[float] = []

    def __enter__(self) -> "MemoryWatch":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def _sample(self) -> None:
        while not self._done.wait(0.25):
            sizes = []
            for process in [self._server, *self._server.children(recursive=True)]:
                with suppress(psutil.Error):
                    sizes.append(process.memory_info().rss / 1e6)
            self.server_megabytes.append(sizes[0])
            self.total_megabytes.append(sum(sizes))
