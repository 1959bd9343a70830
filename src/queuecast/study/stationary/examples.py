"""The M/G/1 paper's pictures: service laws (Figure 2), answers, and the spread of errors (Figure 5)."""

from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.engines.exact.mph1 import solve_mph1
from queuecast.engines.neural.models import Model
from queuecast.engines.neural.stationary import network_results
from queuecast.figures import new_figure, save_figure
from queuecast.study.metrics import sae
from queuecast.study.samplers.authors import authors_law
from queuecast.study.samplers.paper import paper_law
from queuecast.study.stationary.preprocessing import law_descriptions, law_features

_DRAWN = 15
_LOADS = (0.5, 0.85)


def draw_examples(model: Model, path: Path) -> None:
    """A row for each of the paper's samplers: densities, then the first laws' queues beside their answers."""
    rng, times = np.random.default_rng(0), np.linspace(0.01, 4, 300)
    figure, axes = new_figure(2, 1 + len(_LOADS), (11, 6))
    samplers = {"the authors' code": authors_law, "Algorithms 1 to 3": paper_law}
    for (name, sampler), (densities, *panels) in zip(samplers.items(), axes, strict=True):
        laws = [sampler(rng) for _ in range(_DRAWN)]
        densities.plot(times, np.transpose([law.pdf(times) for law in laws]), linewidth=1)
        densities.set(
            title=f"{_DRAWN} laws of {name}", xlabel="service time", ylabel="density", ylim=(0, 2.5)
        )
        for panel, load, law in zip(panels, _LOADS, laws, strict=False):
            features = law_features(law_descriptions([law]), model.moments)[None]
            answer = network_results(model, np.array([[load, 1, np.nan]]), features, np.ones(1))[0].pmf
            phases = law.phase_type(2000)
            assert phases is not None
            truth = solve_mph1(load, phases).pmf
            panel.bar(range(len(truth[:25])), truth[:25], color="lightgrey", label="exact")
            panel.plot(answer[:25], "o", markersize=3, label="neural model")
            title = f"SCV {law.scv:.2g}, load {load}: SAE {sae(answer, truth):.2g}"
            panel.set(title=title, xlabel="number in the system", ylabel="probability")
    axes[0, 1].legend(frameon=False)
    save_figure(figure, path)


def draw_errors(scores: pd.DataFrame, path: Path) -> None:
    figure, axes = new_figure()
    axes.hist(scores["sae_first_70"].clip(1e-6, 0.1), np.geomspace(1e-6, 0.1, 51))
    axes.set(xscale="log", xlabel="SAE on 70 states", ylabel="test queues")
    save_figure(figure, path)
