"""Runs bddarc, and keeps the tally of the checks made on it."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from child import TIMEOUT_SECONDS, ToolError


class Mismatch(Exception):
    """bddarc did not do what was expected."""


def expect(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise Mismatch(f"{what}: expected {expected!r}, found {found!r}")


@dataclass(frozen=True)
class Bddarc:
    """The binary under test."""

    path: Path

    def run(self, *arguments: str | Path, status: int = 0) -> subprocess.CompletedProcess[str]:
        """Run a command. Any exit status but `status` is a mismatch."""
        done = subprocess.run(
            [self.path, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=TIMEOUT_SECONDS,
            check=False,
        )
        if done.returncode != status:
            command = " ".join(map(str, arguments))
            said = (done.stderr + done.stdout).strip()
            raise Mismatch(f"`{command}` exited with {done.returncode}, not {status}: {said}")
        return done

    def json(self, *arguments: str | Path, status: int = 0) -> Any:  # noqa: ANN401
        return json.loads(self.run(*arguments, "--json", status=status).stdout)


@dataclass
class Tally:
    """Counts checks, and carries on after a failure so that one run shows them all."""

    passed: int = 0
    failed: int = 0

    @contextmanager
    def check(self, label: str) -> Iterator[None]:
        try:
            yield
        except (Mismatch, ToolError, OSError, subprocess.TimeoutExpired) as error:
            self.failed += 1
            print(f"FAIL {label}: {error}", flush=True)
        else:
            self.passed += 1
