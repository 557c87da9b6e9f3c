"""Runs one job, within its time, and leaves none of its processes behind."""

import contextlib
import os
import signal
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from runner.jobs import BUILD, SANITIZED, TOP, Job
from runner.tap import Tally, describe, judge

LOGS = BUILD / "test-logs"
POLL_SECONDS = 0.1

interrupted = threading.Event()


@dataclass
class Outcome:
    job: Job
    tally: Tally
    seconds: float
    log: Path


def wait_for(process: subprocess.Popen[bytes], timeout: float) -> int | None:
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline and not interrupted.is_set():
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.wait(POLL_SECONDS)
    return None


def kill_session(session: int) -> None:
    """One process group would not do, as `timeout` gives each test function its own."""
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if os.getsid(pid) == session:
                os.killpg(os.getpgid(pid), signal.SIGKILL)


def run_command(command: list[str], job: Job, scratch: str, log: Path) -> tuple[str, int | None]:
    """Returns the output, which is also appended to the log, and the status (None: timed out)."""
    # A test that runs make must not take the runner's caller for its own.
    env = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    env |= {"TOP": str(TOP), "BUILD": str(BUILD), "ADBD": str(SANITIZED / "adbd")}
    env |= {"TMPDIR": scratch, "LC_ALL": "C.UTF-8", **job.env}
    with log.open("ab+") as out:
        start = out.tell()
        try:
            process = subprocess.Popen(
                [word.replace("$SCRATCH", scratch) for word in command],
                stdin=subprocess.DEVNULL, stdout=out, stderr=out,
                cwd=TOP, env=env, umask=0o022, start_new_session=True,
            )
        except OSError as error:
            out.write(f"{error}; 'make test-programs' builds the tests\n".encode())
            return "", 127
        status = wait_for(process, job.timeout)
        kill_session(process.pid)
        process.wait()
        out.seek(start)
        return out.read().decode(errors="replace"), status


def run_commands(job: Job, scratch: str, log: Path) -> Tally:
    if not job.commands:
        return Tally(failures=["has nothing to run on"])
    for command in job.setup:
        _, status = run_command(command, job, scratch, log)
        if status != 0:
            return Tally(failures=[f"{command[0]}: {describe(status)}"])
    tally = Tally()
    for command in job.commands:
        output, status = run_command(command, job, scratch, log)
        if job.speaks_tap:
            tally.add(judge(output, status, may_be_empty="TEST_FILTER" in os.environ))
        elif status == 0:
            tally.passed += 1
        else:
            tally.failures.append(f"{Path(command[-1]).name}: {describe(status)}")
    return tally


def run_job(job: Job) -> Outcome:
    log = LOGS / f"{job.name} {job.mode}.log".replace("/", "-").replace(" ", "-")
    log.write_bytes(b"")
    start = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="adbd.", ignore_cleanup_errors=True) as scratch:
        # The unprivileged user of the tests has to pass through.
        os.chmod(scratch, 0o755)
        tally = run_commands(job, scratch, log)
    return Outcome(job, tally, time.monotonic() - start, log)
