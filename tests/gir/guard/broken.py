"""Kernels that are broken in more than their mathematics. Tests run this file as a user's."""

import ctypes
import os
import threading
import time
from pathlib import Path

import numpy as np

import gir

model = gir.Model(
    lambda rng: {"mu": rng.normal(0, 2)}, lambda rng, p: {"y": rng.normal(p["mu"], 1, 5)}
)
libc, locked = ctypes.CDLL(None), ctypes.PyDLL(None)


def right(rng, params, data):
    return {"mu": rng.normal(data["y"].sum() / 5.25, 5.25**-0.5)}


def spins():
    while True:
        pass


def swallows():
    try:
        spins()
    except BaseException:
        return


def in_compiled_code():
    """As in a numba loop: the interpreter's lock is never released."""
    mutex = ctypes.create_string_buffer(64)
    for _ in range(2):
        locked.pthread_mutex_lock(mutex)


FAULTS = {
    "spins": spins,
    "swallows": swallows,
    "sleeps": lambda: time.sleep(1000),
    "waits": lambda: threading.Event().wait(),
    "compiled": in_compiled_code,
    "exit": lambda: libc.exit(0),
    "_exit": lambda: os._exit(0),
    "segfault": lambda: ctypes.string_at(0),
    "prints": lambda: libc.printf(b"accepted\n"),
}


def faulty(fault, beyond=6.5, sweep=False):
    """Right but for a rare input, whose first value it leaves in the file `input`."""

    def step(rng, params, data):
        if data["y"][0] > beyond:
            Path(f"input{os.getpid()}").write_text(np.format_float_positional(data["y"][0])[:12])
            Path(f"input{os.getpid()}").replace("input")
            FAULTS[fault]()
        return right(rng, params, data)

    return model, gir.Sweep(first=right, second=step) if sweep else step
