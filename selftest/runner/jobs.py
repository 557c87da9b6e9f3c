"""Finds the tests by wildcard, and turns each with its header lines into commands.

These lines may stand in the comment that opens a script:

# runs: adb34 usb       its modes; by default those of its directory, in find_jobs()
# full: usb             those of its modes that run only in `make test-full`, or with -m or -b
# needs: npm root       items of selftest/lab/fetch; `root` for the sandbox; `board` to boot one
# timeout: 900          seconds for the whole script
# idle: yes             on the host, it only waits: it starts at once, beside the --jobs others
# speeds: full super    a boot for each, with $SPEED set; by default high
# kernels: 5.10 latest  a boot for each, with $KERNEL set; by default one of SPREAD_KERNELS
# also: armhf vudc      one more boot on each of these BOARDS; on ARM, $BUILD is that build
# boards: 6.12 latest   its columns in `make test-boards`
# board: --module sg    options for selftest/board/run; the line may repeat. Unasked, a guest gets
                        the script, selftest/lib, build/helpers and the programs in build/
# disk: 64M             a new ext4 file system on /dev/vda
# boots: 2              runs the script that often on the same disk, with $BOOT counting from 1

A script starts at the top of the tree, with $TOP, $BUILD, $ADBD (the daemon to test) and $MODE set.
"""

import itertools
import os
import re
import shlex
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

TOP = Path(__file__).resolve().parent.parent.parent
SELFTEST = TOP / "selftest"
BUILD = Path(os.path.abspath(os.environ.get("BUILD", TOP / "build")))
SANITIZED = BUILD / "san"

HOST_MODES = ["host", "image"]
E2E_MODES = ["adb29", "adb34", "usb"]
HEADER = re.compile(
    r"# (runs|full|needs|timeout|idle|speeds|kernels|also|boards?|disk|boots): *(.*)")
PASSED_TO_GUEST = re.compile(r"(TEST|ADBD|ADB)_")
DEFAULT_TIMEOUT = 600

# The scripts that name no kernel are spread over these.
SPREAD_KERNELS = ["6.1", "6.12"]
NAMED_KERNELS = ["5.10", "6.1", "6.12", "latest"]

Header = dict[str, list[str]]


@dataclass(frozen=True)
class Board:
    kernel: str
    arch: str = "amd64"
    udc: str = "dummy"

    @property
    def label(self) -> str:
        unusual = [word for word in (self.arch, self.udc) if word not in ("amd64", "dummy")]
        return " ".join([Path(self.kernel).name, *unusual])

    @property
    def build(self) -> Path:
        return BUILD if self.arch == "amd64" else BUILD / self.arch

    def options(self, header: Header) -> list[str]:
        # Most scripts look at the files of both ends, so they cannot have two guests.
        is_local = self.udc == "vudc" and "--split" not in header.get("board", [])
        udc = "vudc-local" if is_local else self.udc
        # One CPU is cheaper to emulate. A script that looks for races asks for more. With both
        # ends of USB/IP on one CPU, the kernel can lock up when the cable is pulled.
        return [f"--kernel={self.kernel}", f"--arch={self.arch}", f"--udc={udc}",
                f"--cpus={2 if is_local else 1}"]


BOARDS = {
    **{kernel: Board(kernel) for kernel in NAMED_KERNELS},
    "armhf": Board("6.1", "armhf"),
    "arm64": Board("6.12", "arm64"),
    "vudc": Board("latest", udc="vudc"),
}


@dataclass
class Job:
    """The commands run one after the other, with $SCRATCH in them replaced by a directory."""

    name: str
    mode: str
    commands: list[list[str]]
    setup: list[list[str]] = field(default_factory=list)
    env: dict[str, str] = field(default_factory=dict)
    needs: list[str] = field(default_factory=list)
    timeout: float = DEFAULT_TIMEOUT
    speaks_tap: bool = True
    is_idle: bool = False
    is_extra: bool = False

    @property
    def label(self) -> str:
        return f"{self.name} [{self.mode}]"

    @property
    def downloads(self) -> list[str]:
        return [need for need in self.needs if need not in ("root", "board")]


def name_of(source: Path) -> str:
    return str(source.relative_to(SELFTEST).with_suffix(""))


def program_of(source: Path) -> str:
    return str(SANITIZED / "selftest" / name_of(source))


def read_header(script: Path) -> Header:
    header: Header = {}
    for line in itertools.takewhile(lambda text: text[:1] == "#", script.read_text().splitlines()):
        if match := HEADER.match(line):
            header.setdefault(match[1], []).extend(shlex.split(match[2]))
    return header


def number(header: Header, name: str, default: int) -> int:
    return int(header[name][0]) if name in header else default


def timeout_of(header: Header) -> int:
    """A caller who gives one test function longer gives that to its script as well."""
    for_one_test = os.environ.get("TEST_TIMEOUT") or "0"
    if not for_one_test.isdecimal():
        raise ValueError(f"TEST_TIMEOUT must be a number of seconds, not {for_one_test!r}")
    return number(header, "timeout", DEFAULT_TIMEOUT) + int(for_one_test)


def check_jobs() -> Iterator[Job]:
    env = {"CK_TAP_LOG_FILE_NAME": "-", "CK_DEFAULT_TIMEOUT": "120"}
    for source in [*SELFTEST.glob("unit/**/test_*.c"), *SELFTEST.glob("wire/test_*.c")]:
        yield Job(name_of(source), "check", [[program_of(source)]], env=env)


def corpus_jobs() -> Iterator[Job]:
    for source in SELFTEST.glob("fuzz/fuzz_*.c"):
        corpus = SELFTEST / "fuzz/corpus" / source.stem.removeprefix("fuzz_")
        seeds = sorted(str(seed) for seed in corpus.glob("*"))
        commands = [[program_of(source), seed] for seed in seeds]
        yield Job(name_of(source), "corpus", commands, speaks_tap=False)


def host_job(script: Path, header: Header, mode: str) -> Job:
    needs = list(header.get("needs", []))
    env = {"MODE": mode}
    if mode not in HOST_MODES:
        needs += ["root", mode]
        path = f"{BUILD}/lab/{mode}/bin:{os.environ['PATH']}"
        env |= {"ADB_VERSION": mode.removeprefix("adb"), "PATH": path}
    command = ["sh", str(script)]
    if "root" in needs:
        needs.append("keys")
        command.insert(0, str(SELFTEST / "lib/sandbox"))
        # The sandbox cannot download. This makes a forgotten need fail with a full cache too.
        env["LAB_ITEMS"] = " ".join(needs)
    return Job(name_of(script), mode, [command], env=env, needs=needs, timeout=timeout_of(header),
               is_idle=header.get("idle") == ["yes"])


def guest_job(script: Path, header: Header, speed: str, chosen: Board) -> Job:
    timeout = timeout_of(header)
    env = {name: value for name, value in os.environ.items() if PASSED_TO_GUEST.match(name)}
    env |= {"TOP": str(TOP), "BUILD": str(chosen.build), "ADBD": str(chosen.build / "adbd")}
    env |= {"MODE": "usb", "ADB_VERSION": "34", "SPEED": speed}
    env |= {"KERNEL": Path(chosen.kernel).name, "ARCH": chosen.arch}
    mode = f"usb {speed} {chosen.label}"

    board = [str(SELFTEST / "board/run"), "--fail-on-warning", f"--timeout={timeout}"]
    board += [f"--speed={speed}", *chosen.options(header)]
    board += [f"--file={SELFTEST}/lib", f"--file={chosen.build}/lab/keys"]
    board += [f"--env={name}={value}" for name, value in env.items()]
    board += [word.replace("$BUILD", str(chosen.build)) for word in header.get("board", [])]
    if "TEST_COUNTS" in env:
        board.append(f"--share={env['TEST_COUNTS']}/{script.stem}-{mode.replace(' ', '-')}")
    setup = []
    if "disk" in header:
        setup.append(["/sbin/mkfs.ext4", "-q", "$SCRATCH/disk", header["disk"][0]])
        board.append("--disk=$SCRATCH/disk")
    boots = range(1, number(header, "boots", 1) + 1)
    kernel = [f"linux-{chosen.kernel}-{chosen.arch}"] * (chosen.kernel in NAMED_KERNELS)
    return Job(
        name_of(script),
        mode,
        [[*board, f"--env=BOOT={boot}", str(script)] for boot in boots],
        setup=setup,
        needs=["board", *kernel, "busybox", "adb29", "keys", *header.get("needs", [])],
        # The board's own timeout comes first, because it shows the console. It does not count
        # the cross build.
        timeout=timeout + (60 if chosen.arch == "amd64" else DEFAULT_TIMEOUT),
    )


def board_named(name: str) -> Board:
    if name not in BOARDS:
        raise ValueError(f"no board '{name}': there are {', '.join(BOARDS)}")
    return BOARDS[name]


def usual_boots(script: Path, header: Header) -> Iterator[tuple[str, Board]]:
    # The name decides, so that a new script moves no other to another kernel.
    first = zlib.crc32(name_of(script).encode())
    for turn, speed in enumerate(header.get("speeds", ["high"]), first):
        for kernel in header.get("kernels", [SPREAD_KERNELS[turn % len(SPREAD_KERNELS)]]):
            yield speed, Board(kernel)
    for name in header.get("also", []):
        yield "high", board_named(name)


def boots_on(board: Board, header: Header) -> Iterator[tuple[str, Board]]:
    for speed in header.get("speeds", ["high"]):
        if board.udc == "dummy" or speed == "high":
            yield speed, board


def jobs_in_mode(script: Path, header: Header, mode: str, board: Board | None) -> list[Job]:
    if mode == "usb":
        boots = boots_on(board, header) if board else usual_boots(script, header)
        return [guest_job(script, header, *boot) for boot in boots]
    if mode in (*HOST_MODES, *E2E_MODES):
        return [host_job(script, header, mode)]
    raise ValueError(f"{script}: unknown mode '{mode}' in its header")


def script_jobs(script: Path, default_modes: list[str], board: Board | None) -> Iterator[Job]:
    header = read_header(script)
    for mode in header.get("runs", default_modes):
        for job in jobs_in_mode(script, header, mode, board):
            job.is_extra = mode in header.get("full", [])
            yield job


def find_jobs(board: Board | None = None) -> list[Job]:
    """A board replaces those that the scripts name."""
    jobs = [*check_jobs(), *corpus_jobs()]
    directories = {"build": ["host"], "image": ["image"], "e2e": E2E_MODES, "guest": ["usb"]}
    for directory, modes in directories.items():
        for script in SELFTEST.glob(f"{directory}/*.sh"):
            jobs += script_jobs(script, modes, board)
    return sorted(jobs, key=lambda job: job.label)
