"""PyMC models, and step methods as users write them, right and with a planted slip."""

import numpy as np
import pymc as pm
from pymc.step_methods.arraystep import BlockedStep
from pymc.step_methods.compound import CompoundStep

SHARED_RNG = np.random.default_rng()


def normal():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), 1, observed=[0.3, -1.2, 0.8])
    return model


def positive():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), pm.HalfNormal("sigma"), observed=[0.3, -1.2, 0.8])
    return model


def mixed():
    """Positive, simplex and discrete variables, and two observed ones."""
    with pm.Model() as model:
        sigma, w = pm.HalfNormal("sigma"), pm.Dirichlet("w", [2, 2, 2])
        z, b, n = pm.Categorical("z", w), pm.Bernoulli("b", 0.4), pm.Poisson("n", 3)
        pm.Normal("y", z + b, sigma + 0.3, observed=[0.3, -1.2])
        pm.Poisson("counts", n + 1, observed=[1, 2])
    return model


def tangled():
    """Moving bounds, pm.Data, dims, a gap, and data that are a covariate and feed a parameter."""
    with pm.Model(coords={"time": [1, 2, 3]}) as model:
        series = pm.Data("series", [0.5, -0.2, 0.9, 0.1])
        top = pm.Uniform("top", 1, 2, initval=1.5)
        slope = pm.Uniform("slope", 0, top)
        mean = pm.Deterministic("mean", slope * series[:-1], dims="time")
        y = pm.Normal("y", mean, 1, observed=pm.Data("now", [-0.2, 0.9, 0.1]), dims="time")
        pm.Normal("gappy", y.sum() + slope, 1, observed=[1.0, np.nan, 2.0])
    return model


class Walk(BlockedStep):
    """Random-walk Metropolis on one scalar, which tunes its scale."""

    def __init__(self, vars, model=None, blocked=True, jacobian=True):
        model = pm.modelcontext(model)
        self.vars = [model.rvs_to_values[variable] for variable in vars]
        self.key, self.logp = self.vars[0].name, model.compile_logp(jacobian=jacobian)
        self.scale, self.tune, self.accepted = 1.0, True, 0

    def noise(self):
        return self.rng.normal()

    def current(self, point):
        return self.logp(point)

    def after(self, accepted, old, new):
        self.scale *= np.exp(0.02 * (accepted - 0.4) * self.tune)

    def step(self, point):
        proposal = point | {self.key: point[self.key] + self.scale * self.noise()}
        old, new = self.current(point), self.logp(proposal)
        accepted = bool(np.log(self.rng.random()) < new - old)
        self.accepted += accepted
        self.after(accepted, old, new)
        return (proposal if accepted else point), [{}]


class Cached(Walk):
    """Right alone. Beside another step method its cache goes out of date."""

    cache = None

    def current(self, point):
        return self.logp(point) if self.cache is None else self.cache

    def after(self, accepted, old, new):
        self.cache = new if accepted else old


class CachedEarly(Cached):
    def __init__(self, vars, model=None, **options):
        super().__init__(vars, model, **options)
        self.cache = self.logp(pm.modelcontext(model).initial_point())


class CachedWithItsPoint(Walk):
    """Right beside another step method too."""

    cache = None

    def current(self, point):
        if self.cache is None or self.cache[0] != repr(point):
            self.cache = repr(point), self.logp(point)
        return self.cache[1]


class CachesRejected(Cached):
    def after(self, accepted, old, new):
        self.cache = new


class Guided(Walk):
    """It keeps its direction until a rejection (Gustafson's guided walk)."""

    direction = None

    def noise(self):
        self.direction = self.direction or self.rng.choice([-1, 1])
        return self.direction * abs(self.rng.normal())

    def after(self, accepted, old, new):
        self.direction *= 1 if accepted else -1


class OwnGenerators(Walk):
    def __init__(self, vars, model=None, **options):
        super().__init__(vars, model, **options)
        self.own, self.draw = np.random.default_rng(), pm.compile([], pm.Normal.dist())

    def noise(self):
        return self.own.normal() + SHARED_RNG.normal() + self.draw() + np.random.normal()


class SometimesDrifts(Walk):
    """Every seventh proposal is not symmetric."""

    calls = 0

    def noise(self):
        self.calls += 1
        return abs(self.rng.normal()) if self.calls % 7 == 0 else self.rng.normal()


class NeverSettles(Walk):
    def after(self, accepted, old, new):
        self.scale *= 1.1 if accepted else 0.9


class Still(Walk):
    def noise(self):
        return 0.0


class Conjugate(BlockedStep):
    """The Gibbs draw of mu in `normal`."""

    def __init__(self, variable, y, spread=1.0):
        self.vars, self.y, self.spread = [pm.modelcontext(None).rvs_to_values[variable]], y, spread

    def __new__(cls, *args, **options):
        return object.__new__(cls)

    def __getnewargs_ex__(self):
        return (), {}

    def step(self, point):
        mu = self.rng.normal(np.sum(self.y) / 4, self.spread / 2)
        return point | {"mu": np.array(mu)}, [{}]


class RandomScan(CompoundStep):
    def step(self, point):
        return self.methods[self.methods[0].rng.integers(len(self.methods))].step(point)
