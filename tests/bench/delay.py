#!/usr/bin/env python3
"""Relays loopback ports with a fixed round trip and no limit on bandwidth, until standard input ends.

Usage: delay.py MILLISECONDS PORT...   It prints one line, with the port that leads to each PORT.

It is one thread that sleeps in `select`, whose timeouts are finer than the milliseconds of `epoll`.
"""
import collections
import select
import socket
import sys
import time

CHUNK_BYTES = 1 << 16
MOST_CHUNKS = 1024


class Direction:
    """The bytes on their way from one socket to another. An empty chunk is the end."""

    def __init__(self, source, sink):
        self.source = source
        self.sink = sink
        self.chunks = collections.deque()
        self.has_ended = False
        self.is_blocked = False

    def wants_input(self):
        return not self.has_ended and len(self.chunks) < MOST_CHUNKS

    def take(self, due):
        try:
            chunk = self.source.recv(CHUNK_BYTES)
        except ConnectionError:
            chunk = b""
        self.has_ended = not chunk
        self.chunks.append((due, chunk))

    def deliver(self, now):
        """Sends what is due, and says whether the connection goes on."""
        self.is_blocked = False
        while self.chunks and self.chunks[0][0] <= now and not self.is_blocked:
            due, chunk = self.chunks.popleft()
            if not chunk:
                return False
            try:
                sent = self.sink.send(chunk)
            except BlockingIOError:
                sent = 0
            except ConnectionError:
                return False
            if sent < len(chunk):
                self.chunks.appendleft((due, chunk[sent:]))
                self.is_blocked = True
        return True


def join(listener, port):
    """Both directions of a new connection, or none while nothing listens at `port`."""
    caller, _ = listener.accept()
    try:
        target = socket.create_connection(("127.0.0.1", port))
    except ConnectionError:
        caller.close()
        return {}
    for end in (caller, target):
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        end.setblocking(False)
    return {caller: Direction(caller, target), target: Direction(target, caller)}


def wait(listeners, directions):
    """Sleeps until a socket can be used or a chunk is due, and gives what can be read."""
    sources = [way.source for way in directions if way.wants_input()]
    sinks = [way.sink for way in directions if way.is_blocked]
    dues = [way.chunks[0][0] for way in directions if way.chunks and not way.is_blocked]
    timeout = max(min(dues) - time.monotonic(), 0) if dues else None
    return select.select([sys.stdin, *listeners, *sources], sinks, [], timeout)[0]


def relay(listeners, one_way):
    directions = {}
    while True:
        for ready in wait(listeners, directions.values()):
            if ready is sys.stdin:
                return
            if ready in listeners:
                directions.update(join(ready, listeners[ready]))
            else:
                directions[ready].take(time.monotonic() + one_way)
        for way in list(directions.values()):
            if way.source in directions and not way.deliver(time.monotonic()):
                for end in (way.source, way.sink):
                    del directions[end]
                    end.close()


def main():
    milliseconds, *ports = sys.argv[1:]
    listeners = {socket.create_server(("127.0.0.1", 0)): int(port) for port in ports}
    print(*(listener.getsockname()[1] for listener in listeners), flush=True)
    relay(listeners, float(milliseconds) / 2000)


if __name__ == "__main__":
    main()
