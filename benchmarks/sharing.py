"""How much of the time of one worker is in tasks that any other worker could take."""

import time
from collections import Counter

import hfkg
from benchmarks.growth import write_reaches
from hfkg import executors


class Timed(executors.Threads):
    """Runs each task in turn, and adds up their times by the function's name."""

    seconds, longest, depth = Counter(), Counter(), 0

    def each(self, function, tasks):
        name = getattr(function, "func", function).__name__.strip("_")
        times = []
        for task in tasks:
            start, Timed.depth = time.perf_counter(), Timed.depth + 1
            result = function(task)
            Timed.depth -= 1
            times.append(0 if Timed.depth else time.perf_counter() - start)
            self.seconds[name] += times[-1]
            self.longest[name] += max(times[-1] - max(times[:-1], default=0), 0)
            yield result


def share_in_tasks(folder):
    write_reaches(inputs := folder / "shared-out", 200_000, 20_000)
    model = hfkg.Model(inputs / "store")
    work = {"load": lambda: model.load(inputs, jobs=1), "estimate": lambda: model.estimate(jobs=1)}
    plain, executors.Threads = executors.Threads, Timed
    try:
        for name, run in work.items():
            Timed.seconds.clear()
            Timed.longest.clear()
            start = time.perf_counter()
            run()
            whole, shared = time.perf_counter() - start, Timed.seconds.total()
            print(f"{name}: {whole:.1f} s, of which {shared / whole:.0%} in tasks")
            for task, seconds in Timed.seconds.most_common(8):
                print(f"  {task}: {seconds:.1f} s; with a worker each, {Timed.longest[task]:.1f} s")
    finally:
        executors.Threads = plain
