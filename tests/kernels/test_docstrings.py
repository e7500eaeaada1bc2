"""Every public function of the kernels has an example, and it gives what it shows."""

import doctest

import pytest

from gir_kernels import dirichlet_laplace, variates

PUBLIC = [dirichlet_laplace.fit, dirichlet_laplace.model]
PUBLIC += [getattr(variates, name) for name in variates.__all__]


@pytest.mark.parametrize("function", PUBLIC)
def test_the_example(function):
    [example] = doctest.DocTestFinder().find(function)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
