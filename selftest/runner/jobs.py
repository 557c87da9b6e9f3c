"""Finds the tests by wildcard, and turns each with its header lines into commands."""

import itertools
import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

TOP = Path(__file__).resolve().parent.parent.parent
SELFTEST = TOP / "selftest"
BUILD = Path(os.path.abspath(os.environ.get("BUILD", TOP / "build")))
SANITIZED = BUILD / "san"

HOST_MODES = ["host", "image"]
E2E_MODES = ["adb29", "adb34", "usb"]
HEADER = re.compile(r"# (runs|needs|timeout|speeds|kernels|board|disk|boots): *(.*)")
PASSED_TO_GUEST = re.compile(r"(TEST|ADBD|ADB)_")
DEFAULT_TIMEOUT = 600

Header = dict[str, list[str]]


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
    timeout = timeout_of(header)
    return Job(name_of(script), mode, [command], env=env, needs=needs, timeout=timeout)


def guest_job(script: Path, header: Header, speed: str, kernel: str) -> Job:
    timeout = timeout_of(header)
    env = {name: value for name, value in os.environ.items() if PASSED_TO_GUEST.match(name)}
    env |= {"TOP": str(TOP), "BUILD": str(BUILD), "ADBD": str(BUILD / "adbd")}
    env |= {"MODE": "usb", "ADB_VERSION": "34", "SPEED": speed, "KERNEL": kernel}

    board = [str(SELFTEST / "board/run"), "--fail-on-warning", f"--timeout={timeout}"]
    # One CPU is cheaper to emulate. A script that looks for races asks for more.
    board += [f"--speed={speed}", f"--kernel={kernel}", "--cpus=1"]
    board += [f"--file={SELFTEST}/lib", f"--file={BUILD}/lab/keys"]
    board += [f"--env={name}={value}" for name, value in env.items()]
    board += [word.replace("$BUILD", str(BUILD)) for word in header.get("board", [])]
    if "TEST_COUNTS" in env:
        board.append(f"--share={env['TEST_COUNTS']}/{script.stem}-{speed}-{kernel}")
    setup = []
    if "disk" in header:
        setup.append(["/sbin/mkfs.ext4", "-q", "$SCRATCH/disk", header["disk"][0]])
        board.append("--disk=$SCRATCH/disk")
    boots = range(1, number(header, "boots", 1) + 1)
    return Job(
        name_of(script),
        f"usb {speed} {kernel}",
        [[*board, f"--env=BOOT={boot}", str(script)] for boot in boots],
        setup=setup,
        needs=["board", f"linux-{kernel}", "busybox", "adb29", "keys", *header.get("needs", [])],
        # The board's own timeout comes first, because it shows the console.
        timeout=timeout + 60,
    )


def script_jobs(script: Path, default_modes: list[str]) -> Iterator[Job]:
    header = read_header(script)
    for mode in header.get("runs", default_modes):
        if mode == "usb":
            for speed in header.get("speeds", ["high"]):
                for kernel in header.get("kernels", ["6.1"]):
                    yield guest_job(script, header, speed, kernel)
        elif mode in (*HOST_MODES, *E2E_MODES):
            yield host_job(script, header, mode)
        else:
            raise ValueError(f"{script}: unknown mode '{mode}' in its header")


def find_jobs() -> list[Job]:
    jobs = [*check_jobs(), *corpus_jobs()]
    directories = {"build": ["host"], "image": ["image"], "e2e": E2E_MODES, "guest": ["usb"]}
    for directory, modes in directories.items():
        for script in SELFTEST.glob(f"{directory}/*.sh"):
            jobs += script_jobs(script, modes)
    return sorted(jobs, key=lambda job: job.label)
