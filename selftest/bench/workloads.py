"""The work that is timed. Each piece checks its result, outside the timing where that is slow."""

import filecmp
import os
import random
import shutil
import socket
import subprocess
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from rig import Daemon

MIB = 1 << 20
SCRATCH = Path("/run/bench")


@dataclass(frozen=True)
class Workload:
    name: str
    run: Callable[[Daemon], None]
    # Checks and removes what the run left.
    finish: Callable[[], None] = lambda: None
    # Runs in one sample: children's CPU time comes in steps of 10 ms.
    repeats: int = 1


@cache
def random_file(mebibytes: int) -> Path:
    path = SCRATCH / f"random{mebibytes}"
    with path.open("wb") as file:
        for _ in range(mebibytes):
            file.write(os.urandom(MIB))
    return path


@cache
def text_file(mebibytes: int) -> Path:
    """Words drawn with a skew, which compress about as well as logs or programs."""
    chooser = random.Random(1)
    words = [chooser.randbytes(chooser.randint(2, 6)).hex().encode() for _ in range(4000)]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    block = b" ".join(chooser.choices(words, weights, k=2 * MIB))[:8 * MIB]
    path = SCRATCH / f"text{mebibytes}"
    path.write_bytes(block * (mebibytes // 8))
    return path


@cache
def small_files(count: int) -> Path:
    path = SCRATCH / f"files{count}"
    path.mkdir()
    for number in range(count):
        (path / str(number)).write_bytes(os.urandom(4096))
    return path


def _check_and_remove(source: Path, copy: Path) -> None:
    names = [file.relative_to(source) for file in source.iterdir()] if source.is_dir() else [Path()]
    filecmp.clear_cache()
    if not all(filecmp.cmp(source / name, copy / name, shallow=False) for name in names):
        raise ValueError(f"{copy} differs from {source}")
    if copy.is_dir():
        shutil.rmtree(copy)
    else:
        copy.unlink()


def transfer(name: str, command: str, source: Callable[[], Path], repeats: int = 1,
             directory: Path = SCRATCH) -> Workload:
    copy = directory / "copy"
    return Workload(name, lambda daemon: daemon.adb(*command.split(), source(), copy),
                    lambda: _check_and_remove(source(), copy), repeats)


def _expect_bytes(read_into: Callable[[bytearray], int | None], expected: int) -> None:
    chunk = bytearray(MIB)
    while count := read_into(chunk):
        expected -= count
    if expected:
        raise ValueError(f"{expected} bytes are missing")


def cat(name: str, command: str, mebibytes: int) -> Workload:
    output = SCRATCH / "output"

    def run(daemon: Daemon) -> None:
        with output.open("wb") as file:
            subprocess.run(daemon.command(command, "cat", random_file(mebibytes)), check=True,
                           stdin=subprocess.DEVNULL, stdout=file)

    return Workload(name, run, lambda: _check_and_remove(random_file(mebibytes), output), 2)


def _send_zeros(connection: socket.socket, mebibytes: int) -> None:
    chunk = bytes(MIB)
    with connection:
        for _ in range(mebibytes):
            connection.sendall(chunk)


def forward(name: str, mebibytes: int, to_board: bool) -> Workload:
    def run(daemon: Daemon) -> None:
        with socket.create_server(("127.0.0.1", 0)) as server:
            host = daemon.open(f"tcp:{server.getsockname()[1]}")
            board = server.accept()[0]
        sender, receiver = (host, board) if to_board else (board, host)
        thread = threading.Thread(target=_send_zeros, args=(sender, mebibytes))
        thread.start()
        with receiver:
            _expect_bytes(receiver.recv_into, mebibytes * MIB)
        thread.join()

    return Workload(name, run, repeats=2)


def concurrent_streams(name: str, count: int) -> Workload:
    """All are open at once, and each echoes 16 KiB through a `cat` of its own."""
    data = os.urandom(16384)

    def run(daemon: Daemon) -> None:
        streams = [daemon.open("exec:cat") for _ in range(count)]
        for stream in streams:
            stream.sendall(data)
        for stream in streams:
            with stream:
                if stream.recv(len(data), socket.MSG_WAITALL) != data:
                    raise ValueError("an echo differs")

    return Workload(name, run)


def main_work() -> list[Workload]:
    return [
        transfer("push -Z, 256 MiB", "push -Z", lambda: random_file(256), 2),
        transfer("pull, 256 MiB", "pull", lambda: random_file(256), 2),
        transfer("push 1,000 files of 4 KiB", "push", lambda: small_files(1000), 5),
        transfer("pull 1,000 files of 4 KiB", "pull", lambda: small_files(1000)),
        cat("exec-out cat, 256 MiB", "exec-out", 256),
        cat("shell cat, 256 MiB", "shell", 256),
        Workload("shell true", lambda daemon: daemon.adb("shell", "true"), repeats=50),
        forward("forward 256 MiB to the board", 256, to_board=True),
        forward("forward 256 MiB from the board", 256, to_board=False),
    ]


def codec_work() -> list[Workload]:
    sources = {"text": lambda: text_file(64), "random": lambda: random_file(64)}
    return [transfer(f"{command} -z {codec}, 64 MiB {kind}", f"{command} -z {codec}", source, 2)
            for codec in ("zstd", "lz4", "brotli") for command in ("push", "pull")
            for kind, source in sources.items()]
