"""What it costs that a command survives its kernel: beside the same command with all of it off."""

import inspect

import numpy as np

from gir.guard.guarded_call import CallGuard, this_thread
from tests.benchmarks.common import heading, process, row, seeds
from tests.benchmarks.scaling import busy
from tests.models import model

pair = model, busy


def unprotected(kernel):
    CallGuard.note = lambda *_: None
    CallGuard.call = lambda self, who, inputs, function, *arguments: function(*arguments)
    this_thread.guard.guarded = True
    return kernel


# With no supervisor there is no record of inputs. Importing this module would slow its start.
BARE = f"""
import sys, gir.cli
from gir.guard.guarded_call import CallGuard, this_thread
{inspect.getsource(unprotected)}
unprotected(None)
sys.exit(gir.cli.whole_process(sys.argv[1:]))
"""


class Bare:
    """A kernel that turns the protection off in each worker that it is sent to."""

    def __call__(self, rng, params, data):
        return busy(rng, params, data)

    def __reduce__(self):
        return unprotected, (busy,)


bare = model, Bare()

if __name__ == "__main__":
    runs, here = seeds(7), "tests.benchmarks.protection:"
    heading("command", "over the same with no protection")
    for label, guarded, plain, more in [
        ("`check corrected`", "corrected", "corrected", []),
        ("a kernel of 20 µs", here + "pair", here + "pair", ["--iterations", 100_000]),
        (
            "the same, two jobs",
            here + "pair",
            here + "bare",
            ["--iterations", 150_000, "--jobs", 2],
        ),
    ]:
        times = [
            [
                process(*how, "check", name, "--seed", 1, *more)[0]
                for how, name in ((("-m", "gir"), guarded), (("-c", BARE), plain))
            ]
            for _ in runs
        ]
        row(label, f"{np.divide(*np.min(times, axis=0)):.2f}")
