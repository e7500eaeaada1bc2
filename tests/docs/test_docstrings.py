"""Every public function has its parameters and an example, which gives what it shows."""

import doctest

import pytest

import gir
from gir_kernels import dirichlet_laplace, variates

# The examples of the adapters run with their libraries' tests.
PUBLIC = [
    getattr(gir, n) for n in gir.__all__ if n.islower() and not n.startswith(("from", "test"))
]
PUBLIC += [gir.Model, gir.Sweep, gir.testing.assert_correct, gir.testing.assert_calibrated]
PUBLIC += [dirichlet_laplace.fit, dirichlet_laplace.model]
PUBLIC += [getattr(variates, name) for name in variates.__all__]


@pytest.mark.parametrize("function", PUBLIC)
def test_the_example(function):
    assert "Parameters" in function.__doc__
    [example] = doctest.DocTestFinder(recurse=False).find(function)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
