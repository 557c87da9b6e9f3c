"""Judges a test program by its TAP output and the way it ended."""

import re
from dataclasses import dataclass, field

RESULT = re.compile(r"(not )?ok\b *\d* *-? *(.*)")
PLAN = re.compile(r"1\.\.(\d+)$")
SKIP = re.compile(r"# *(SKIP|TODO)\b", re.IGNORECASE)


@dataclass
class Tally:
    passed: int = 0
    failures: list[str] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        self.passed += other.passed
        self.failures += other.failures


def describe(status: int | None) -> str:
    if status is None:
        return "timed out"
    return f"killed by signal {-status}" if status < 0 else f"exit status {status}"


def judge(output: str, status: int | None, may_be_empty: bool = False) -> Tally:
    """A program that ends badly, or whose results do not match its plan, is one more failure."""
    tally = Tally()
    plans = []
    for line in output.splitlines():
        if plan := PLAN.match(line):
            plans.append(int(plan[1]))
        elif result := RESULT.match(line):
            if result[1] or SKIP.search(line):
                tally.failures.append(result[2])
            else:
                tally.passed += 1

    count = tally.passed + len(tally.failures)
    if status != 0 and not (tally.failures and plans):
        tally.failures.append(describe(status))
    elif not plans:
        tally.failures.append("no plan")
    elif sum(plans) != count:
        tally.failures.append(f"planned {sum(plans)} tests, ran {count}")
    elif count == 0 and not may_be_empty:
        tally.failures.append("ran no test")
    return tally
