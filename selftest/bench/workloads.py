"""The work that is timed. Each piece checks its result, outside the timing where that is slow."""

import filecmp
import os
import random
import shutil
import socket
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Generic

from rig import SCRATCH, AnyServer, Daemon, Server

MIB = 1 << 20
# The shell protocol's last frame, for an exit status of 0.
EXIT_SUCCESS_FRAME = b"\3\1\0\0\0\0"


@dataclass(frozen=True)
class Sizes:
    large_mebibytes: int
    codec_mebibytes: int
    usb_mebibytes: int
    files: int
    # How often brief work is repeated in one sample.
    repeats: int


FULL = Sizes(large_mebibytes=256, codec_mebibytes=64, usb_mebibytes=32, files=1000, repeats=100)
QUICK = Sizes(large_mebibytes=16, codec_mebibytes=8, usb_mebibytes=2, files=100, repeats=10)


@dataclass(frozen=True)
class Workload(Generic[AnyServer]):
    """Only `run` is timed."""

    name: str
    run: Callable[[AnyServer], None]
    prepare: Callable[[AnyServer], object] = lambda _: None
    check: Callable[[], None] = lambda: None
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


Source = Callable[[], Path]


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def _copying(name: str, run: Callable[[Server], None], source: Source, copy: Path,
             repeats: int) -> Workload[Server]:
    def prepare(_: Server) -> None:
        source()
        _remove(copy)

    def check() -> None:
        names = os.listdir(source()) if source().is_dir() else [""]
        filecmp.clear_cache()
        if not all(filecmp.cmp(source() / name, copy / name, shallow=False) for name in names):
            raise ValueError(f"{copy} differs from {source()}")
        _remove(copy)

    return Workload(name, run, prepare, check, repeats)


def transfer(name: str, command: str, source: Source, repeats: int = 2,
             directory: Path = SCRATCH) -> Workload[Server]:
    copy = directory / "copy"
    return _copying(name, lambda server: server.run(*command.split(), source(), copy), source, copy,
                    repeats)


def large_transfer(command: str, mebibytes: int, directory: Path = SCRATCH) -> Workload[Server]:
    return transfer(command, command, partial(random_file, mebibytes), directory=directory)


def push_and_pull(mebibytes: int) -> list[Workload[Server]]:
    return [large_transfer(command, mebibytes) for command in ("push -Z", "pull")]


def small_transfers(command: str, count: int, directory: Path = SCRATCH) -> Workload[Server]:
    return transfer(f"{command} {count:,} files", command, partial(small_files, count),
                    repeats=5 if command == "push" else 1, directory=directory)


def text_and_random(mebibytes: int) -> dict[str, Source]:
    return {"text": partial(text_file, mebibytes), "random": partial(random_file, mebibytes)}


def cat(command: str, mebibytes: int) -> Workload[Server]:
    source, output = partial(random_file, mebibytes), SCRATCH / "output"

    def run(server: Server) -> None:
        with output.open("wb") as file:
            server.run(command, "cat", source(), output=file.fileno())

    return _copying(f"{command} cat", run, source, output, 1)


def _expect_bytes(read_into: Callable[[bytearray], int | None], expected: int) -> None:
    chunk = bytearray(MIB)
    while count := read_into(chunk):
        expected -= count
    if expected:
        raise ValueError(f"{expected} bytes are missing")


def _send_zeros(connection: socket.socket, mebibytes: int) -> None:
    chunk = bytes(MIB)
    with connection:
        for _ in range(mebibytes):
            connection.sendall(chunk)


@cache
def _listener() -> socket.socket:
    return socket.create_server(("127.0.0.1", 0))


def _forwarded_pair(daemon: Daemon) -> tuple[socket.socket, socket.socket]:
    """The host's end and the board's."""
    return daemon.open(f"tcp:{_listener().getsockname()[1]}"), _listener().accept()[0]


def forward(mebibytes: int, to_board: bool) -> Workload[Daemon]:
    def run(daemon: Daemon) -> None:
        host, board = _forwarded_pair(daemon)
        sender, receiver = (host, board) if to_board else (board, host)
        thread = threading.Thread(target=_send_zeros, args=(sender, mebibytes), daemon=True)
        thread.start()
        with receiver:
            _expect_bytes(receiver.recv_into, mebibytes * MIB)
        thread.join()

    return Workload(f"forward {'to' if to_board else 'from'} board", run, repeats=2)


def open_forward(repeats: int) -> Workload[Daemon]:
    """Up to the first byte at the far end."""
    def run(daemon: Daemon) -> None:
        host, board = _forwarded_pair(daemon)
        with host, board:
            host.sendall(b"x")
            if board.recv(1) != b"x":
                raise ValueError("the forward lost its byte")

    return Workload("open a forward", run, repeats=repeats)


def shell_true(repeats: int) -> Workload[Server]:
    return Workload("adb shell true", lambda server: server.run("shell", "true"), repeats=repeats)


def _run_true(daemon: Daemon) -> None:
    with daemon.open("shell,v2,raw:true") as stream:
        reply = stream.recv(len(EXIT_SUCCESS_FRAME), socket.MSG_WAITALL)
        if reply != EXIT_SUCCESS_FRAME:
            raise ValueError(f"true answered {reply + stream.recv(200)!r}")


def start_command(name: str, repeats: int) -> Workload[Daemon]:
    """Up to its exit status, without the start of the adb program."""
    return Workload(name, _run_true, repeats=repeats)


def first_shell(name: str, repeats: int) -> Workload[Daemon]:
    def prepare(daemon: Daemon) -> None:
        daemon.disconnect()
        daemon.account.await_rest()

    def run(daemon: Daemon) -> None:
        daemon.connect()
        _run_true(daemon)

    return Workload(name, run, prepare, repeats=repeats)


def concurrent_streams(count: int) -> Workload[Daemon]:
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

    return Workload(f"{count:,} streams", run)
