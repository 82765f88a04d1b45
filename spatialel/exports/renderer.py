"""vl-convert, in a process of its own.

It aborts where it cannot go on, as under a limit on virtual memory, and would take a server and
every visitor's work with it. One process is kept, since each takes a second to start.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from spatialel.core.errors import InputError

MAX_SECONDS = 300
_SERVE = """
import os, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
replies = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
import vl_convert
while sys.stdin.buffer.peek(1):
    name, source, options = pickle.load(sys.stdin.buffer)
    try:
        reply = getattr(vl_convert, name)(source, **options), ""
    except Exception as error:
        reply = None, str(error)
    pickle.dump(reply, replies)
    replies.flush()
"""
_lock = threading.Lock()
# By the id of the process that started it, so that a fork starts its own.
_running: dict[int, "subprocess.Popen[bytes]"] = {}


class RenderingFailed(InputError):
    """A figure could not be drawn."""


def render(function: str, source: Any, **options: Any) -> Any:
    """What `vl_convert.<function>(source, **options)` returns."""
    request = pickle.dumps((function, source, options))
    with _lock:
        try:
            image, fault = _ask(request)
        except BaseException as error:
            # After an interrupt too, or the next caller would get this one's reply.
            stop()
            if not isinstance(error, (OSError, EOFError, pickle.UnpicklingError)):
                raise
            raise RenderingFailed(
                "The program that draws figures stopped. It needs far more virtual memory than it "
                f"uses, so lift any limit set by ulimit -v; and it may take {MAX_SECONDS} seconds "
                "at most. Tables can still be exported."
            ) from None
    if image is None:
        raise RenderingFailed(f"The figure could not be drawn: {fault[:200]}")
    return image


@atexit.register
def stop() -> None:
    if process := _running.pop(os.getpid(), None):
        process.kill()
        with suppress(OSError):
            process.communicate()


def _ask(request: bytes) -> tuple[Any, str]:
    process = _running.get(os.getpid())
    if process is None or process.poll() is not None:
        stop()
        process = _running[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        request = pickle.dumps(sys.path) + request
    assert process.stdin is not None and process.stdout is not None
    timer = threading.Timer(MAX_SECONDS, process.kill)
    timer.start()
    try:
        process.stdin.write(request)
        process.stdin.flush()
        return pickle.load(process.stdout)
    finally:
        timer.cancel()
