import torch

from queuecast.study.optimisers import Soap


def test_soap_solves_a_badly_scaled_regression_that_stalls_adam():
    torch.manual_seed(1)
    rotation = torch.linalg.qr(torch.randn(12, 12)).Q
    inputs = torch.randn(200, 12) * torch.logspace(0, -2, 12) @ rotation
    truths = [torch.randn(12, 5), torch.randn(12, 5), torch.randn(12, 3)]  # two are stacked

    def misses(make):
        matrices = [torch.nn.Parameter(torch.zeros_like(truth)) for truth in truths]
        optimiser = make(matrices)
        schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, 400)
        for _ in range(400):
            optimiser.zero_grad()
            sum((inputs @ (m - t)).square().mean() for m, t in zip(matrices, truths, strict=True)).backward()
            optimiser.step()
            schedule.step()
        return [float((m.detach() - t).abs().max()) for m, t in zip(matrices, truths, strict=True)]

    assert max(misses(lambda matrices: Soap(matrices, 0.1, 0.0))) < 0.02
    assert min(misses(lambda matrices: torch.optim.Adam(matrices, 0.1))) > 0.2
