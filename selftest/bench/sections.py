"""The benchmark's tables: what each compares, and under which conditions."""

import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from measure import Row, Series, echo_latency, idle_memory, interleave, peak_memory, timing
from report import Table
from rig import BUILD, Daemon, adb_server, ours, peer
from workloads import (Workload, codec_work, concurrent_streams, main_work, random_file,
                       small_files, transfer)

HERE = Path(__file__).resolve().parent
AGAINST_PEER = ("Debian", "Ours")
TIMES = ["wall", "CPU"]
USB_MEBIBYTES = 32


@dataclass(frozen=True)
class Plan:
    rounds: int
    only: str

    def wants(self, name: str) -> bool:
        return self.only in name

    def compare(self, first: Daemon, second: Daemon, works: list[Workload]) -> list[Row]:
        return [interleave(work.name, ["ms", "ms"], timing(first, work), timing(second, work),
                           self.rounds) for work in works if self.wants(work.name)]


def _against_peer(plan: Plan, title: str, works: list[Workload], delayed_ack: bool) -> Table:
    with adb_server(delayed_ack), peer() as theirs, ours() as mine:
        return Table(title, AGAINST_PEER, TIMES, plan.compare(theirs, mine, works))


def main(plan: Plan) -> Table:
    return _against_peer(plan, "Loopback TCP", main_work(), delayed_ack=False)


def codecs(plan: Plan) -> Table:
    return _against_peer(plan, "Compression", codec_work(), delayed_ack=False)


def delayed_ack(plan: Plan) -> Table:
    return _against_peer(plan, "With delayed_ack", main_work()[:2], delayed_ack=True)


def footprint(plan: Plan) -> Table:
    push, pull = main_work()[:2]
    with adb_server():
        rows = [interleave("idle resident memory", ["MB"], partial(idle_memory, peer),
                           partial(idle_memory, ours), plan.rounds),
                interleave("peak memory in push and pull", ["MB"],
                           partial(peak_memory, peer, [push, pull]),
                           partial(peak_memory, ours, [push, pull]), plan.rounds)]
        with peer() as theirs, ours() as mine:
            rows += [interleave(f"echo during {load.name}", ["ms"],
                                partial(echo_latency, theirs, load),
                                partial(echo_latency, mine, load), plan.rounds)
                     for load in (push, pull)]
    return Table("Memory and latency", AGAINST_PEER, [""], rows)


def _usb_rows(plan: Plan, speed: str) -> list[Row]:
    output = subprocess.run(
        [HERE.parent / "board/run", f"--speed={speed}", "--controllers=2", "--peer",
         "--parallel", "--timeout=1200", f"--env=MIB={USB_MEBIBYTES}",
         f"--env=ROUNDS={plan.rounds}",
         f"--env=ADBD_FLAGS={os.environ.get('ADBD_FLAGS', '')}", HERE / "usb.sh"],
        check=True, stdout=subprocess.PIPE, text=True).stdout
    rows: dict[str, Row] = {}
    for _, work, contender, *figures in (line.split() for line in output.splitlines()
                                         if line.startswith("sample ")):
        row = rows.setdefault(work, Row(f"{work}, {speed} speed", [Series("ms"), Series("ms")]))
        for series, hundredths in zip(row.figures, figures):
            values = series.first if contender == "peer" else series.second
            values.append(int(hundredths) * 10 / USB_MEBIBYTES)
    return list(rows.values())


def usb(plan: Plan) -> Table:
    rows = [row for speed in ("high", "super") if plan.wants(speed)
            for row in _usb_rows(plan, speed)]
    return Table("USB on the virtual board, for each MiB", AGAINST_PEER, TIMES, rows)


def _sized_push(mebibytes: int) -> Workload:
    return transfer("push", "push -Z", lambda: random_file(mebibytes), 2)


def _counted_push(count: int) -> Workload:
    return transfer("push", "push", lambda: small_files(count), 2)


def growth(plan: Plan) -> Table:
    cases: list[tuple[str, Callable[[int], Workload], int]] = [
        ("push 64 and 640 MiB", _sized_push, 64),
        ("push 1,000 and 10,000 files", _counted_push, 1000),
        ("100 and 1,000 streams at once", partial(concurrent_streams, "streams"), 100)]
    with adb_server():
        with ours() as mine:
            rows = [interleave(name, ["ms"], timing(mine, make(10 * size)),
                               timing(mine, make(size)), plan.rounds) for name, make, size in cases]
        rows.append(interleave("peak memory, push 64 and 640 MiB", ["MB"],
                               partial(peak_memory, ours, [_sized_push(640)]),
                               partial(peak_memory, ours, [_sized_push(64)]), plan.rounds))
    return Table("Growth", ("Ten times the work", "The work"), [""], rows)


def tls(plan: Plan) -> Table:
    with adb_server(), ours(scheme="tls") as encrypted, ours() as plain:
        return Table("The cost of TLS", ("TLS", "TCP"), TIMES,
                     plan.compare(encrypted, plain, main_work()[:2]))


def flushing(plan: Plan) -> Table:
    disk = BUILD / "bench"
    works = [transfer("push -Z, 256 MiB", "push -Z", lambda: random_file(256), directory=disk),
             transfer("push 1,000 files of 4 KiB", "push", lambda: small_files(1000),
                      directory=disk)]
    with adb_server(), ours() as flushed, ours("--no-push-flush") as unflushed:
        return Table("The cost of flushing, on a disk", ("Flushed", "Not flushed"), TIMES,
                     plan.compare(flushed, unflushed, works))


SECTIONS: dict[str, Callable[[Plan], Table]] = {
    section.__name__: section
    for section in (main, footprint, codecs, delayed_ack, usb, growth, tls, flushing)}
