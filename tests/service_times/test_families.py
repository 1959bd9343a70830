import numpy as np
import pytest
import torch
from scipy import integrate, stats

from queuecast.service_times.families import FAMILIES, Gamma, Pareto

SPREAD = 0.8


@pytest.mark.parametrize("name", FAMILIES)
def test_density_survival_and_draws_describe_one_law(name):
    torch.manual_seed(1)
    family = FAMILIES[name](SPREAD)
    raw = 0.4 * torch.randn(1, family.size, dtype=torch.float64)
    y = torch.linspace(-40, 30, 14_001, dtype=torch.float64)
    repeated = raw.expand(len(y), -1)
    cdf = integrate.cumulative_trapezoid(family.log_density(repeated, y).exp(), y, initial=0)
    assert cdf == pytest.approx(1 - family.log_survival(repeated, y).exp().numpy(), abs=1e-4)
    draws = family.sample(raw, 20_000)[0].numpy()
    assert stats.kstest(draws, lambda x: np.interp(x, y, cdf)).pvalue > 1e-3


def test_named_families_are_the_laws_of_scipy():
    raw, y = torch.zeros(5, 2, dtype=torch.float64), torch.linspace(-2, 2, 5, dtype=torch.float64)
    laws = {"exponential": stats.expon(), "chi-square": stats.chi2(2), "pareto": stats.lomax(1)}
    for name, law in laws.items():
        assert FAMILIES[name](SPREAD).log_survival(raw, y) == pytest.approx(
            law.logsf(np.exp(SPREAD * y.numpy()))
        )


@pytest.mark.parametrize("family", [Gamma(SPREAD), Pareto(SPREAD)])
def test_an_open_job_moves_every_parameter_by_the_true_gradient(family):
    raw = torch.tensor([[0.3, -0.2], [-1.0, 0.5], [0.0, 0.0]], dtype=torch.float64, requires_grad=True)
    y = torch.tensor(
        [0.5, 2.0, 10.0], dtype=torch.float64
    )  # the last underflows the incomplete gamma function
    assert torch.autograd.gradcheck(lambda raw: family.log_survival(raw, y), raw, atol=1e-4)
