"""Workers that start at once, for a process that makes one experiment after another.

A server imports numba, loads the timing routine, and is then forked for each worker. It never loads a user's
code, so a forked worker reads that as freshly as any other.
"""

import atexit
import importlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

AVAILABLE = sys.platform == "linux"  # the system libraries of macOS are not safe to fork

_MOST_BYTES = 1 << 16  # of a message

_lock = threading.Lock()
_servers: list["_Server"] = []


def serve(work: Callable[[str], None]) -> None:
    """The server's loop, until its input ends. Each forked process calls `work` with its scratch folder."""
    channel = socket.socket(fileno=os.dup(0))
    while True:
        message, streams, _, _ = socket.recv_fds(channel, _MOST_BYTES, 3)
        if not message:
            os._exit(0)
        request, *arguments = json.loads(message)
        if request == "poll":
            ended, status = os.waitpid(arguments[0], os.WNOHANG)
            answer = os.waitstatus_to_exitcode(status) if ended else None
        elif answer := os.fork():
            os.setpgid(answer, answer)
        else:
            channel.close()
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
                os.close(stream)
            os.chdir(arguments[0])
            importlib.invalidate_caches()
            return work(arguments[1])
        for stream in streams:
            os.close(stream)
        channel.send(json.dumps(answer).encode())


class _Server:
    def __init__(self, command: Sequence[str], environment: Mapping[str, str], key: object) -> None:
        self.key, self._lock = key, threading.Lock()
        self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._channel.settimeout(None)
        with theirs:  # its output is a pipe like a worker's, since `sys.stdout` remembers whether it can seek
            self.process = subprocess.Popen(
                command, stdin=theirs.fileno(), stdout=subprocess.PIPE, env=environment, process_group=0
            )
        self.workers: set[Forked] = set()
        atexit.register(self.close)

    def ask(self, *request: object, streams: Sequence[int] = ()) -> Any:
        """Raises OSError if the server has ended."""
        with self._lock:
            try:
                socket.send_fds(self._channel, [json.dumps(request).encode()], streams)
                if not (answer := self._channel.recv(_MOST_BYTES)):
                    raise ConnectionError(0, "its server has ended")
            except BaseException:  # the next request would get this one's answer
                self.close()
                raise
        return json.loads(answer)

    def close(self) -> None:
        self._channel.close()
        self.process.stdout.close()  # type: ignore[union-attr]
        if self.process.poll() is None:  # in a fork of our process, it counts as ended
            self.process.kill()
            self.process.wait()


class Forked:
    """As much of `subprocess.Popen` as a worker needs. `code` is a digest of all that the server loads."""

    def __init__(self, command: list[str], environment: Mapping[str, str], code: str, scratch: str) -> None:
        self.returncode: int | None = None
        key = (os.getpid(), command, environment, code)
        with _lock:
            for server in list(_servers):
                if server.process.poll() is not None or (server.key != key and not server.workers):
                    _servers.remove(server)
                    server.close()
            if not any(server.key == key for server in _servers):
                _servers.append(_Server(command, environment, key))
            self._server = next(server for server in _servers if server.key == key)
            self._server.workers.add(self)
        (their_input, requests), (replies, their_output) = os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")
        try:
            streams = [their_input, their_output, 2]
            self.pid: int = self._server.ask("fork", os.getcwd(), scratch, streams=streams)  # noqa: PTH109
        finally:
            os.close(their_input)
            os.close(their_output)

    def poll(self) -> int | None:
        if self.returncode is None:
            try:
                self.returncode = self._server.ask("poll", self.pid)
            except OSError:  # the worker's guard still holds its process group, by which it is ended
                self.returncode = -signal.SIGKILL
        return self.returncode

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def wait(self) -> None:
        while self.poll() is None:
            time.sleep(0.001)
        self._server.workers.discard(self)
