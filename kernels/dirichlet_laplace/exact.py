"""The exact posterior of θ_j ~ Dirichlet-Laplace given y_j ~ N(θ_j, 1), by quadrature.

The θ_j are independent under the prior, so each posterior has one dimension.
"""

import numpy as np
from scipy import special

# Cells are equally spaced in u, with θ = SCALE log(1 + e^u): geometric near 0, where the prior
# has a pole, and 0.02 wide away from it. The midpoint rule in u then converges geometrically.
SCALE, STEP, FIRST_U = 0.2, 0.1, -26.0
# The likelihood beyond this distance from y is below e^−50 of its peak.
LIKELIHOOD_REACH = 10.0
# For a y beyond this, no a that a double can hold leaves posterior mass near 0.
FAR_FROM_ZERO = 50.0
# With more distinct |y| than this, summaries are interpolated to TOLERANCE.
MOST_DIRECT, TOLERANCE = 2000, 2e-5


def summaries(
    y: np.ndarray, a: float, probabilities: tuple[float, ...], cutoff: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior mean of each θ_j, and its quantiles with shape (probability, j).

    A `cutoff` (below 1e-12) removes the prior's mass at |θ| < cutoff.
    """
    # The posterior for −y is the mirror image, in which quantile p becomes quantile 1 − p.
    both, position = np.unique(
        [*probabilities, *(1 - np.array(probabilities))], return_inverse=True
    )
    sizes, index = np.unique(np.abs(y), return_inverse=True)
    posterior = _Posterior(a, both, cutoff)
    table = posterior.at(sizes) if len(sizes) <= MOST_DIRECT else _interpolated(posterior, sizes)
    own, mirrored = 1 + position.reshape(2, -1)
    quantiles = np.where(y >= 0, table[own][:, index], -table[mirrored][:, index])
    return np.sign(y) * table[0, index], quantiles


def log_prior(theta: np.ndarray, a: float) -> np.ndarray:
    """log of |θ|^((a−1)/2) K_{1−a}(√(2|θ|)) / (2^((1+a)/2) Γ(a))."""
    size = np.abs(theta)
    constant = (1 + a) / 2 * np.log(2) + special.gammaln(a)
    return (a - 1) / 2 * np.log(size) + _log_bessel_k(abs(1 - a), np.sqrt(2 * size)) - constant


def _log_bessel_k(order: float, x: np.ndarray) -> np.ndarray:
    """log K. Where SciPy overflows, at a large order or x, Debye's expansion is accurate."""
    r = np.hypot(order, x)
    debye = (
        0.5 * np.log(np.pi / (2 * r))
        - r
        + order * np.arcsinh(order / x)
        + np.log1p((5 * (order / r) ** 2 - 3) / (24 * np.maximum(r, 1)))
    )
    scaled = special.kve(order, x)
    return np.log(scaled) - x if np.isfinite(scaled).all() else debye


def _log_central_mass(edge: float, a: float, cutoff: float) -> float:
    """log P(cutoff < |θ| < edge) under the prior."""
    if a > 0.9:  # The mass is below 1e-10, and the difference below would be rounding.
        return np.log(2 * edge) + log_prior(np.array([edge]), a)[0]

    def above(t: float) -> float:
        return (
            2 * (t / 2) ** (a / 2) * special.kv(a, np.sqrt(2 * t)) * special.rgamma(a) if t else 1
        )

    return np.log(above(cutoff) - above(edge))


class _Posterior:
    """The mean and quantiles for y ≥ 0, as the rows of a table with a column for each y."""

    def __init__(self, a: float, probabilities: np.ndarray, cutoff: float) -> None:
        self.a, self.probabilities = a, probabilities
        u = np.arange(FIRST_U, (FAR_FROM_ZERO + LIKELIHOOD_REACH) / SCALE, STEP)
        edges, middle_u = SCALE * np.logaddexp(0, u), u[:-1] + STEP / 2
        middles = SCALE * np.logaddexp(0, middle_u)
        mass = log_prior(middles, a) + np.log(SCALE * STEP * special.expit(middle_u))
        k = np.searchsorted(middles, LIKELIHOOD_REACH)
        self.edges = np.r_[-edges[k::-1], edges]
        self.middles = np.r_[-middles[k - 1 :: -1], 0, middles]
        self.log_mass = np.r_[mass[k - 1 :: -1], _log_central_mass(edges[0], a, cutoff), mass]

    def at(self, y: np.ndarray) -> np.ndarray:
        table = np.empty((1 + len(self.probabilities), len(y)))
        for start in range(0, len(y), 64):
            part, out = y[start : start + 64], table[:, start : start + 64]
            near = part <= FAR_FROM_ZERO
            log_weights = self.log_mass - (part[near, None] - self.middles) ** 2 / 2
            out[:, near] = self._summarize(log_weights, self.edges, self.middles)
            if not near.all():
                out[:, ~near] = self._far(part[~near])
        return table

    def _far(self, y: np.ndarray) -> np.ndarray:
        edges = np.linspace(-LIKELIHOOD_REACH, LIKELIHOOD_REACH, 1001)
        middles = (edges[1:] + edges[:-1]) / 2
        # Past 1e12 the prior's slope moves θ by under 1e-6, and its rounding by more.
        centres = np.minimum(y, 1e12)[:, None]
        log_weights = log_prior(centres + middles, self.a) - middles**2 / 2
        return y + self._summarize(log_weights, edges, middles)

    def _summarize(self, logs: np.ndarray, edges: np.ndarray, middles: np.ndarray) -> np.ndarray:
        weights = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -100))
        weights /= weights.sum(axis=1, keepdims=True)
        cdf, rows = weights.cumsum(axis=1), np.arange(len(weights))
        table = [(weights * middles).sum(axis=1)]
        for p in self.probabilities:
            cell = np.minimum((cdf < p).sum(axis=1), len(middles) - 1)
            beyond = np.clip((cdf[rows, cell] - p) / weights[rows, cell], 0, 1)
            quantile = edges[cell + 1] - beyond * (edges[cell + 1] - edges[cell])
            table.append(np.where(middles[cell] == 0, 0, quantile))  # Within 1e-12 of 0.
        return np.array(table)


def _interpolated(posterior: _Posterior, sizes: np.ndarray) -> np.ndarray:
    """The table at sorted `sizes`, halving each interval that holds some until it is straight."""
    grid = np.r_[
        np.arange(0, FAR_FROM_ZERO, 0.05),
        np.geomspace(FAR_FROM_ZERO, max(sizes[-1], 2 * FAR_FROM_ZERO), 400),
    ]
    used = np.unique(np.searchsorted(grid, sizes, "right").clip(1, len(grid) - 1))
    left, right = grid[used - 1], grid[used]
    at_left, at_right = posterior.at(left), posterior.at(right)
    nodes, values = [left, right], [at_left, at_right]
    while len(left):
        middle = left + (right - left) / 2
        at_middle = posterior.at(middle)
        nodes.append(middle)
        values.append(at_middle)
        bent = np.abs(at_middle - at_left / 2 - at_right / 2) > TOLERANCE + 1e-14 * right
        # A quantile leaves the spike at 0 in a jump, which can straddle the middle evenly.
        steep = np.abs(at_right - at_left) > 2 * (right - left) + 0.1
        split = np.tile((bent | steep).any(axis=0) & (right - left > 1e-13 * right), 2)
        left, right = np.r_[left, middle], np.r_[middle, right]
        split &= np.searchsorted(sizes, right) > np.searchsorted(sizes, left, "right")
        left, right = left[split], right[split]
        at_left, at_right = (
            np.c_[at_left, at_middle][:, split],
            np.c_[at_middle, at_right][:, split],
        )
    x, first = np.unique(np.concatenate(nodes), return_index=True)
    return np.array([np.interp(sizes, x, row) for row in np.hstack(values)[:, first]])
