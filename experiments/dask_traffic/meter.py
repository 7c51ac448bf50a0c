"""Counts the driver's bytes on the wire, and its round trips."""

import socket
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from threading import Lock, Thread
from typing import Any
from unittest.mock import patch

from mpppfw.distributed.pool import ShardValues

LOOPBACK = "127.0.0.1"


@contextmanager
def metered(scheduler: str) -> Iterator[tuple[str, Counter[str]]]:
    """An address that relays to a scheduler on loopback, and running counts.

    The counts are bytes "sent" and "received", "trips", and the trips of each kind. Given an address, the
    driver talks to the scheduler alone, so the relay sees everything.
    """
    counts: Counter[str] = Counter()
    lock, fetch = Lock(), ShardValues.fetch

    def relay(source: socket.socket, target: socket.socket, direction: str) -> None:
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            while data := source.recv(1 << 20):
                with lock:
                    counts[direction] += len(data)
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    class Handler(BaseRequestHandler):
        def handle(self) -> None:
            with socket.create_connection((LOOPBACK, int(scheduler.rpartition(":")[2]))) as upstream:
                replies = Thread(target=relay, args=(upstream, self.request, "received"), daemon=True)
                replies.start()
                relay(self.request, upstream, "sent")
                replies.join()

    def counted_fetch(held: ShardValues[Any]) -> list[Any]:
        with lock:
            counts.update(["trips", held.futures[0].key[0].split("-")[1]])
        return fetch(held)

    with (
        ThreadingTCPServer((LOOPBACK, 0), Handler) as server,
        patch.object(ShardValues, "fetch", counted_fetch),
    ):
        server.daemon_threads = True
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"tcp://{LOOPBACK}:{server.server_address[1]}", counts
        finally:
            server.shutdown()
