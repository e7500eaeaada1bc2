"""The Dirichlet-Laplace simulation study (Section 5): squared errors of posterior medians.

A cell is one method on one design, over many replicates. Each is saved as it finishes, so that an
interrupted study can go on.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import joblib
import numpy as np

from gir.atomic import atomic_write
from gir.errors import UsageError

from . import exact
from .chains import posterior_draws

METHODS = ("original", "corrected", "alternative", "exact")
CACHE_FORMAT = 1
# Replicates run side by side in blocks of this many coordinates, which fit the processor's cache.
BLOCK = 5000
KEPT_DRAWS = 2500  # The most of a chain's draws that its median is taken from.


@dataclass(frozen=True)
class Cell:
    """One design and one method. q of the n means are signals of size A, and the rest are 0."""

    n: int
    q: int
    A: int
    a: float
    method: str
    replicates: int
    iterations: int
    seed: int
    floor: float = 0.0

    @property
    def cost(self) -> int:
        return self.n * self.replicates * (20 if self.method == "exact" else self.iterations)

    def data(self) -> tuple[np.ndarray, np.ndarray]:
        """θ, and y for each replicate. Every method and both values of a get the same y."""
        theta = np.where(np.arange(self.n) < self.q, float(self.A), 0.0)
        if self.n == 1000:  # Table 3 sets ten of its signals to 10.
            theta[:10] = 10
        rng = np.random.default_rng([self.seed, self.n, self.q, self.A])
        return theta, theta + rng.standard_normal((self.replicates, self.n))

    def losses(self) -> np.ndarray:
        """The squared error of the posterior median in each replicate, summed over coordinates."""
        theta, y = self.data()
        if self.method == "exact":
            medians = exact.summaries(y.ravel(), self.a, (0.5,), self.floor)[1].reshape(y.shape)
        else:
            stream = [self.seed, self.n, self.q, self.A, 1 + METHODS.index(self.method)]
            rng, rows = np.random.default_rng(stream), max(1, BLOCK // self.n)
            blocks = (y[i : i + rows] for i in range(0, len(y), rows))
            medians = np.concatenate([self._medians(rng, block) for block in blocks])
        return ((medians - theta) ** 2).sum(axis=1)

    def _medians(self, rng: np.random.Generator, y: np.ndarray) -> np.ndarray:
        draws = posterior_draws(
            rng, y, self.a, self.method, self.iterations, KEPT_DRAWS, self.floor
        )
        return np.array([np.median(chain.copy(), axis=1, overwrite_input=True) for chain in draws])


def stored(cells: Sequence[Cell], cache: Path) -> dict[Cell, np.ndarray]:
    """The losses of those cells that an earlier run finished."""
    return {cell: _read(cell, cache) for cell in cells if _path(cell, cache).exists()}


def compute(cells: Sequence[Cell], cache: Path, jobs: int) -> Iterator[tuple[Cell, np.ndarray]]:
    """Yield each cell's losses as it finishes, after storing them in `cache`."""
    cache.mkdir(parents=True, exist_ok=True)
    longest_first = sorted(cells, key=lambda cell: -cell.cost)
    parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    for cell, losses in parallel(joblib.delayed(_run)(cell) for cell in longest_first):
        record = {"format": CACHE_FORMAT, **asdict(cell), "losses": losses.tolist()}
        with atomic_write(_path(cell, cache)) as file:
            file.write(json.dumps(record).encode())
        yield cell, losses


def _run(cell: Cell) -> tuple[Cell, np.ndarray]:
    return cell, cell.losses()


def _path(cell: Cell, cache: Path) -> Path:
    return cache / ("_".join(map(str, asdict(cell).values())) + ".json")


def _read(cell: Cell, cache: Path) -> np.ndarray:
    path = _path(cell, cache)
    try:
        record = json.loads(path.read_bytes())
        losses = np.array(record.pop("losses"), float).reshape(cell.replicates)
        if record == {"format": CACHE_FORMAT, **asdict(cell)}:
            return losses
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise UsageError(f"{path} is damaged or of another format; delete it to compute the cell again")
