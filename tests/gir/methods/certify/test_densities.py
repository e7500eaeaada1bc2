"""The traced density of each method is that of what numpy draws."""

import math

import numpy as np
import pytest
from scipy import stats

from gir.methods.certify.density import Request, density
from gir.methods.certify.global_generators import diverted
from gir.methods.certify.program import NO_INPUTS, Call, Program
from gir_kernels import variates

COV, SHARES = [[2, 0.7], [0.7, 1]], [0.2, 0.5, 0.3]
CASES = {
    "uniform": (lambda r: r.uniform(-1, 3), stats.uniform(-1, 4)),
    "laplace": (lambda r: r.laplace(1, 2), stats.laplace(1, 2)),
    "logistic": (lambda r: r.logistic(1, 2), stats.logistic(1, 2)),
    "gumbel": (lambda r: r.gumbel(1, 2), stats.gumbel_r(1, 2)),
    "exponential": (lambda r: r.exponential(2), stats.expon(0, 2)),
    "gamma": (lambda r: r.gamma(0.4, 2), stats.gamma(0.4, 0, 2)),
    "chisquare": (lambda r: r.chisquare(3), stats.chi2(3)),
    "lognormal": (lambda r: r.lognormal(1, 0.5), stats.lognorm(0.5, 0, math.e)),
    "rayleigh": (lambda r: r.rayleigh(2), stats.rayleigh(0, 2)),
    "weibull": (lambda r: r.weibull(1.5), stats.weibull_min(1.5)),
    "pareto": (lambda r: r.pareto(3), stats.lomax(3)),
    "power": (lambda r: r.power(3), stats.powerlaw(3)),
    "beta": (lambda r: r.beta(2, 0.7), stats.beta(2, 0.7)),
    "f": (lambda r: r.f(3, 7), stats.f(3, 7)),
    "t": (lambda r: r.standard_t(3), stats.t(3)),
    "half cauchy": (lambda r: abs(r.standard_cauchy()), stats.halfcauchy()),
    "folded normal": (lambda r: abs(r.normal(0.8)), stats.foldnorm(0.8)),
    "wald": (lambda r: r.wald(2, 3), stats.invgauss(2 / 3, 0, 3)),
    "triangular": (lambda r: r.triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    "t by mixing": (lambda r: r.normal() / (r.chisquare(5) / 5) ** 0.5, stats.t(5)),
    "ratio of gammas": (lambda r: r.gamma(2) / r.gamma(3), stats.betaprime(2, 3)),
    "normal": (
        lambda r: r.multivariate_normal([1, 2], COV),
        stats.multivariate_normal([1, 2], COV),
    ),
    "dirichlet": (lambda r: r.dirichlet([2, 1, 0.8]), stats.dirichlet([2, 1, 0.8])),
    "binomial": (lambda r: r.binomial(7, 0.3), stats.binom(7, 0.3)),
    "poisson": (lambda r: r.poisson(4), stats.poisson(4)),
    "negative binomial": (lambda r: r.negative_binomial(2.5, 0.4), stats.nbinom(2.5, 0.4)),
    "geometric": (lambda r: r.geometric(0.3), stats.geom(0.3)),
    "integers": (lambda r: r.integers(2, 6, endpoint=True), stats.randint(2, 7)),
    "multinomial": (lambda r: r.multinomial(5, SHARES), stats.multinomial(5, SHARES)),
    "one of three": (lambda r: r.multinomial(1, SHARES), stats.multinomial(1, SHARES)),
    "choice": (lambda r: r.choice([0, 2, 2], p=SHARES) / 2, stats.bernoulli(0.8)),
    "race": (lambda r: np.argmin(r.exponential([3, 1])), stats.bernoulli(0.75)),
    "randint": (lambda r: np.random.randint(2, 7), stats.randint(2, 7)),
    "skewnorm": (lambda r: stats.skewnorm.rvs(3, 1, 2, random_state=r), stats.skewnorm(3, 1, 2)),
    "truncnorm": (lambda r: stats.truncnorm(-1, 2).rvs(random_state=r), stats.truncnorm(-1, 2)),
    "hypergeom": (lambda r: stats.hypergeom.rvs(9, 4, 5, random_state=r), stats.hypergeom(9, 4, 5)),
    "gig": (lambda r: variates.gig(r, -0.3, 2.0, 8.0), stats.geninvgauss(-0.3, 4, 0, 2)),
    "gig at b = 0": (lambda r: variates.gig(r, 1.5, 2.0, 0.0), stats.gamma(1.5)),
    "inverse gaussian": (lambda r: variates.inverse_gaussian(r, 2, 3), stats.invgauss(2 / 3, 0, 3)),
    "log gamma": (lambda r: variates.log_gamma(r, 0.3), stats.loggamma(0.3)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_density_of_a_draw(name):
    (draw, truth), rng = CASES[name], np.random.default_rng(1)
    values = [draw(rng) for _ in range(4)]
    every = np.ones(np.size(values[0]), bool)
    call = Call(Program(len(every), rng, lambda: math.inf), lambda r: np.ravel(draw(r)) * 1.0)
    for value in values:
        with np.errstate(all="ignore"), diverted():
            found = density(Request(call, np.ravel(value) * 1.0, every, ~every, NO_INPUTS))
        expected = truth.logpmf(value) if hasattr(truth, "logpmf") else truth.logpdf(value)
        assert found.log == pytest.approx(expected, abs=1e-6)
