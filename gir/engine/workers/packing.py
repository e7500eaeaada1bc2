"""What travels to a worker and back: the design, and each batch's outcome or exception."""

import ctypes
import functools
import io
import pickle
import random
import traceback
from typing import Any

import cloudpickle
import numpy as np

from ...errors import UsageError
from ...guard.guarded_call import Interruption
from ..design import Batch, Design, Outcome
from ..sources import own_scripts


class OnAWorker(Exception):
    """The cause of an exception that came from another process: its traceback there."""


def pack(design: Design) -> bytes:
    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            # Copies of a generator would give every worker the same numbers.
            if value is _numpy_global() or value is _builtin_global():
                return _builtin_global if isinstance(value, random.Random) else _numpy_global, ()
            if isinstance(value, np.random.Generator):
                return np.random.default_rng, ()
            if type(value) in (np.random.RandomState, random.Random):
                return type(value), ()
            if isinstance(
                value, ctypes.CDLL
            ):  # It is opened anew, with the signatures it was given.
                used = (
                    (k, f) for k, f in vars(value).items() if hasattr(f, "restype") and k[0] != "_"
                )
                signatures = pickle.dumps({k: (f.restype, f.argtypes) for k, f in used})
                return _library, (type(value), value._name, signatures)
            return super().reducer_override(value)

    # Workers may be unable to import the user's own files, so their code travels too.
    registered = cloudpickle.list_registry_pickle_by_value()
    scripts = [module for module in own_scripts() if module.__name__ not in registered]
    for by_value in (scripts, []):
        file = io.BytesIO()
        try:
            for module in by_value:
                cloudpickle.register_pickle_by_value(module)
            Pickler(file).dump(design)
            return file.getvalue()
        except (pickle.PicklingError, TypeError, ValueError) as error:
            cause = error
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)
    raise _unsendable(cause)


def pack_if_possible(design: Design) -> bytes | None:
    try:
        pickle.loads(packed := pack(design))
    except Exception:  # A class can refuse in any way.
        return None
    return packed


def _unsendable(cause: Exception) -> UsageError:
    return UsageError(
        f"the model or sampler cannot be sent to other processes ({cause}); create such "
        "objects inside the functions, or use one job"
    )


def _library(kind: type[ctypes.CDLL], name: str, signatures: bytes) -> ctypes.CDLL:
    library = kind(name)
    for key, (result, arguments) in pickle.loads(signatures).items():
        function = getattr(library, key)
        function.restype, function.argtypes = result, arguments
    return library


def _numpy_global() -> Any:
    return np.random.mtrand._rand


def _builtin_global() -> Any:
    return random.random.__self__  # type: ignore[attr-defined]


@functools.lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Design:
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise _unsendable(error) from None


def work(packed: bytes, batch: Batch, deadline: float) -> bytes:
    try:
        return pickle.dumps(_unpack(packed).run(batch, deadline))
    except (Exception, Interruption) as error:
        return failure(error)


def failure(error: BaseException) -> bytes:
    if isinstance(error, Interruption):
        return pickle.dumps(Outcome.of(error))
    text = "\n" + "".join(traceback.format_exception(error)).rstrip()
    try:
        pickle.loads(sent := cloudpickle.dumps((error, text)))
    except Exception:  # A class can refuse in any way.
        sent = pickle.dumps((RuntimeError(f"{type(error).__name__}: {error}"), text))
    return sent


def outcome_of(answer: bytes) -> Outcome | None:
    """None if the answer is an exception."""
    return outcome if isinstance(outcome := pickle.loads(answer), Outcome) else None


def delivered(answer: bytes) -> Outcome:
    if outcome := outcome_of(answer):
        return outcome
    error, text = pickle.loads(answer)
    raise error from OnAWorker(text)
