"""Time whole processes, and weigh them."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from statistics import median


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __add__(self, other):
        """One process after another: the times add, and the larger memory counts."""
        return Cost(self.seconds + other.seconds, max(self.megabytes, other.megabytes))

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def middle(costs):
    """The median time, and the most memory."""
    return Cost(median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def python(*arguments):
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        remarks = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{remarks.decode()}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - start, usage.ru_maxrss * unit / 1e6)


def hfkg(*arguments):
    return python("-m", "hfkg", *arguments)
