"""Generated programs mean the same to the compiler, to each engine and to the plain reference."""

import numpy as np
import pytest

from tests.bugs.checking import check_jags, check_stan, points, port_of, reference_at
from tests.bugs.generating import random_program


def joined(seeds):
    programs = [random_program(seed) for seed in seeds]
    data = {name: value for _, values in programs for name, value in values.items()}
    return "\n".join(text for text, _ in programs), data


@pytest.mark.parametrize("seed", range(40))
def test_the_evaluator_has_the_references_density_with_all_constants(seed):
    statements, data = random_program(seed)
    port = port_of(statements, data)
    for point in points(port, 2):
        wanted = reference_at(statements, data, port, point).log_density()
        assert np.isclose(port.density.total(point).item(), wanted, rtol=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_jags_has_the_references_density(seed):
    check_jags(*random_program(seed))


@pytest.mark.parametrize("literal", [True, False])
def test_stan_has_the_references_density(literal):
    check_stan(*joined(range(8)), literal=literal)


@pytest.mark.full
@pytest.mark.parametrize("literal", [True, False])
@pytest.mark.parametrize("first", [8, 24])
def test_stan_has_the_references_density_on_more_programs(first, literal):
    check_stan(*joined(range(first, first + 16)), literal=literal)
