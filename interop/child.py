"""Runs a tool in a process of its own.

Several loaders crash or exit on input that they dislike, and BuDDy has one manager a process.
"""

import multiprocessing
import tempfile
from collections.abc import Callable
from contextlib import chdir
from typing import TypeVar

T = TypeVar("T")

TIMEOUT_SECONDS = 120


class ToolError(Exception):
    """The tool raised an error, exited, crashed or hung."""


def in_child(work: Callable[[], T]) -> T:
    """Return `work()`, computed in a forked child. Paths that it uses must be absolute."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def serve(directory: str) -> None:
        try:
            with chdir(directory):
                sender.send(work())
        except BaseException as error:  # noqa: BLE001 (a Rust panic is no Exception)
            sender.send(ToolError(f"{type(error).__name__}: {error}"))

    # dd keeps scratch files in the working directory, and fails if a crash left some there.
    with tempfile.TemporaryDirectory() as directory, receiver:
        process = context.Process(target=serve, args=(directory,))
        process.start()
        sender.close()
        try:
            if not receiver.poll(TIMEOUT_SECONDS):
                raise ToolError(f"no answer in {TIMEOUT_SECONDS} s")
            result: T | ToolError = receiver.recv()
        except EOFError:
            process.join()
            raise ToolError(f"the process ended with status {process.exitcode}") from None
        finally:
            process.kill()
            process.join()
    if isinstance(result, ToolError):
        raise result
    return result
