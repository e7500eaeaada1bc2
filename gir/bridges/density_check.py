"""A test that a library's model draws from the density that its samplers use.

If it does not, as with a censored density whose draws are not censored, every right sampler fails.

Move one variable of a draw x to x' = x ± step, and let a = p(x') / (p(x) + p(x')) be Barker's
probability of acceptance. If x has the density p, then a f(x, x') has mean 0 for each f that
changes sign when x and x' are exchanged. A bet on these bounded terms gives an e-value.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .adapting import Draw, cannot_simulate

# The log density of each site, at a position on the sampler's scale and with the given data.
# It is None at a position where there is no draw.
LogDensities = Callable[[dict[str, Any], dict[str, Any]], Mapping[str, float] | None]
LEVEL = 1e-9  # The chance that a right model is refused.
POOL = 50  # The draws whose differences are the steps. They are not tested.
STAKES = np.array([[1], [-1]]) * [0.05, 0.1, 0.2, 0.45, 0.9]


def require_draws_from_density(
    log_densities: LogDensities,
    draws: Sequence[Draw],
    sites: Mapping[str, str],
    rng: np.random.Generator,
) -> None:
    """`draws` has positions with their data, and `sites` the site of each key of a position."""
    tested = [(*draw, terms) for draw in draws[POOL:] if (terms := log_densities(*draw))]
    for key, site in sites.items() if tested else ():
        pool, names = np.array([position[key] for position, _ in draws[:POOL]]), list(tested[0][2])
        gains = np.full((len(tested), 2, len(names)), -np.inf)  # Each site's log ratio.
        signs = np.zeros((len(tested), 2, 2))  # Whether the move is up, and whether outward.
        centre, scale = np.median(pool.astype(float), axis=0), 0.5
        for k, (position, data, before) in enumerate(tested):
            old = np.asarray(position[key])
            for way, new in _moves(old, pool, scale, rng):
                if after := log_densities(position | {key: new}, data):
                    gains[k, way] = [float(after[name]) - float(before[name]) for name in names]
                    up = np.sum(new.astype(float) - old)
                    signs[k, way] = np.sign([up, np.sum(abs(new - centre) - abs(old - centre))])
            # The test has most power where a step changes the log density by about 1.
            scale = min(scale * (1.1 if (abs(_total(gains[k])) < 1).all() else 0.9), 2.0)
        if _log_e_value(gains, signs) > np.log(len(sites) / LEVEL):
            raise cannot_simulate(
                _culprit(site, names, gains, signs),
                "has draws that are not from its density, so no sampler could pass",
                "make its draws and its log density agree, normalising constant included, or "
                "write the prior and the simulator yourself",
            )


def _moves(
    old: np.ndarray, pool: np.ndarray, scale: float, rng: np.random.Generator
) -> list[tuple[int, np.ndarray]]:
    """A step each way. Whole numbers may be indices, so they stay within the pool's range."""
    a, b = pool[rng.choice(len(pool), 2, replace=False)].astype(float)
    if old.dtype.kind == "f":
        step = scale * (a - b)
        return list(enumerate(np.asarray(old + way * step, old.dtype) for way in (1, -1)))
    step = (a - b) * (rng.random(old.shape) < max(scale, 1 / max(old.size, 1)))

    def is_within(x: np.ndarray) -> bool:
        return bool(np.all((step == 0) | ((pool.min(axis=0) <= x) & (x <= pool.max(axis=0)))))

    moves = enumerate((old + step, old - step) if is_within(old) else ())
    return [(way, np.asarray(new, old.dtype)) for way, new in moves if is_within(new)]


def _total(gains: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(gains.sum(axis=-1), nan=-np.inf)


def _log_e_value(gains: np.ndarray, signs: np.ndarray) -> float:
    gain = _total(gains)[..., None]
    accept = np.exp(-np.logaddexp(0, -gain))
    terms = (accept * np.concatenate([signs, np.sign(gain)], axis=2)).mean(axis=1)
    logs = np.log1p(terms[..., None] * STAKES.ravel()).sum(axis=0)
    return float(np.logaddexp.reduce(logs, axis=None) - np.log(logs.size))


def _culprit(site: str, names: list[str], gains: np.ndarray, signs: np.ndarray) -> str:
    """The site itself if its own term fails the test; or else the one whose term adds most."""
    own = names.index(site)
    if _log_e_value(gains[..., [own]], signs) > -np.log(LEVEL) / 2:
        return site
    others = [k for k in range(len(names)) if k != own]
    evidence = {names[k]: _log_e_value(gains[..., [own, k]], signs) for k in others}
    return max(evidence, key=evidence.__getitem__, default=site)
