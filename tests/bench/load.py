"""Sends single-row requests at a fixed rate, and checks every answer.

The loop is open: a request goes out when it is due, on a new connection if none is free, and its time counts from when
it was due. So a slow service cannot slow the load, or hide a stall. It shares the cores with what it measures, so it
is one thread on bare sockets, and every request is put together beforehand.
"""
import collections
import fcntl
import json
import os
import resource
import select
import socket
import time
from dataclasses import dataclass, field

TOLERANCE = 1e-5
MOST_CONNECTIONS = 3000
LAST_ANSWER_SECONDS = 30


class Question:
    """A row, and the score that batch scoring gave it."""

    def __init__(self, row, score):
        body = json.dumps({"rows": [row]})
        head = f"POST /v1/score HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
        self.request = (head + body).encode()
        self.id = row["id"]
        self.score = score

    def judge(self, status, body):
        """`right`, `wrong`, or the status and code of a refusal."""
        answer = json.loads(body)
        if status != 200:
            return f"{status} {answer['error']['code']}"
        [found] = answer["scores"]
        if None in (found["score"], self.score):
            is_close = found["score"] == self.score
        else:
            is_close = abs(found["score"] - self.score) < TOLERANCE
        return "right" if is_close and found["id"] == self.id else "wrong"


@dataclass
class Tally:
    """Beside those of `judge`, an outcome is `no answer`, or `not sent` for want of a connection."""
    outcomes: collections.Counter = field(default_factory=collections.Counter)
    right_seconds: list = field(default_factory=list)


class Connection:
    def __init__(self, port):
        self.socket = socket.socket()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.connect(("127.0.0.1", port))
        self.question = None
        self.due = None
        self.received = b""

    def read_answer(self):
        """The head and the body, or None until they are whole."""
        chunk = self.socket.recv(4096)
        if not chunk:
            raise ConnectionResetError
        self.received += chunk
        head, is_whole, body = self.received.partition(b"\r\n\r\n")
        if not is_whole or len(body) < int(head.partition(b"content-length: ")[2].split()[0]):
            return None
        self.received = b""
        return head, body


class Load:
    def __init__(self, port):
        self.port = port
        self.poller = select.epoll()
        self.connections = {}
        self.free = collections.deque()
        self.tally = Tally()

    def send(self, question, due):
        if not self.free and len(self.connections) >= MOST_CONNECTIONS:
            self.tally.outcomes["not sent"] += 1
            return
        try:
            connection = self.free.popleft() if self.free else self.connect()
        except ConnectionError:
            self.tally.outcomes["no answer"] += 1
            return
        connection.question = question
        connection.due = due
        try:
            connection.socket.sendall(question.request)
        except ConnectionError:
            self.drop(connection)

    def connect(self):
        connection = Connection(self.port)
        self.connections[connection.socket.fileno()] = connection
        self.poller.register(connection.socket, select.EPOLLIN)
        return connection

    def drop(self, connection):
        if connection.question:
            self.tally.outcomes["no answer"] += 1
        elif connection in self.free:
            self.free.remove(connection)
        del self.connections[connection.socket.fileno()]
        # Closing is not enough while a process that is being started holds a copy of the socket.
        self.poller.unregister(connection.socket)
        connection.socket.close()

    def receive_until(self, moment):
        """Takes the answers that have come, or else waits for some until `moment`."""
        # `epoll` alone would round the wait up to a millisecond.
        if select.select([self.poller], [], [], max(moment - time.monotonic(), 0))[0]:
            for descriptor, _ in self.poller.poll(0):
                self.receive(self.connections[descriptor])

    def receive(self, connection):
        try:
            answer = connection.read_answer()
        except ConnectionError:
            self.drop(connection)
            return
        if answer is None:
            return
        seconds = time.monotonic() - connection.due
        head, body = answer
        outcome = connection.question.judge(int(head.split()[1]), body)
        self.tally.outcomes[outcome] += 1
        if outcome == "right":
            self.tally.right_seconds.append(seconds)
        connection.question = None
        if b"connection: close" in head:
            self.drop(connection)
        else:
            self.free.append(connection)

    def finish(self):
        end = time.monotonic() + LAST_ANSWER_SECONDS
        while len(self.free) < len(self.connections) and time.monotonic() < end:
            self.receive_until(end)
        for connection in list(self.connections.values()):
            self.drop(connection)
        self.poller.close()


def make_room_for_connections():
    """Growing the table of descriptors stalls a process, so using a high one has that done beforehand."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    os.close(fcntl.fcntl(2, fcntl.F_DUPFD, min(MOST_CONNECTIONS, most_files - 1)))


def run(port, questions, rate, goes_on):
    """Asks `rate` of the endless `questions` a second, while `goes_on(seconds into the schedule)`."""
    make_room_for_connections()
    load = Load(port)
    start = time.monotonic()
    sent = 0
    while goes_on(sent / rate):
        due = start + sent / rate
        load.receive_until(due)
        if time.monotonic() >= due:
            load.send(next(questions), due)
            sent += 1
    load.finish()
    return load.tally
