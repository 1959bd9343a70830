"""The recurrent point process (RPP) of arrivals: equations 1 to 4 of Ojeda et al. (2021)."""

import numpy as np
import torch
from torch import Tensor, nn

STATE_SIZE = 16
_CHUNK = 8_192
RUN = 64  # gaps in a training window, and so the longest dependence that is learned
_STARTS = 512
_PACE_PATHS = 8_192


class ArrivalProcess(nn.Module):
    """An LSTM reads the gaps; t after arrival i the intensity is exp(v·hᵢ + b + w t) + μ.

    The floor μ is not in the paper. Without it, a decaying intensity (w < 0) has a finite integral, and the
    next arrival may never come. Inside, time is in units of `mean_gap`. Sampled gaps are divided by `drift`.
    """

    mean_gap: Tensor
    drift: Tensor
    starts: Tensor
    state_centre: Tensor
    state_spread: Tensor

    def __init__(self, mean_gap: float = 1.0) -> None:
        super().__init__()
        self.memory = nn.LSTM(2, STATE_SIZE, batch_first=True)
        self.level = nn.Linear(STATE_SIZE, 1)
        self.slope = nn.Parameter(torch.tensor(-0.3))
        self.log_floor = nn.Parameter(torch.tensor(-1.5))
        self.register_buffer("mean_gap", torch.tensor(mean_gap, dtype=torch.float64))
        self.register_buffer("drift", torch.tensor(1.0, dtype=torch.float64))
        self.register_buffer("starts", torch.zeros(2, _STARTS, STATE_SIZE))
        self.register_buffer("state_centre", torch.zeros(STATE_SIZE))
        self.register_buffer("state_spread", torch.ones(STATE_SIZE))

    def gaps(self, arrival: np.ndarray) -> Tensor:
        """The scaled gap before each arrival; the first is taken to be of mean length."""
        mean = float(self.mean_gap)
        return torch.tensor(np.diff(arrival, prepend=arrival[0] - mean) / mean).clamp(max=1e6).float()

    def forward(self, gaps: Tensor) -> Tensor:
        """The log density of gaps[:, 1:], each given those before it, in scaled time."""
        states, _ = self.memory(_features(gaps[:, :-1]))
        level, wait, slope = self.level(states)[..., 0], gaps[:, 1:], self._slope()
        growth = (slope * wait).clamp(max=30)
        integral = level.exp() * torch.expm1(growth) / slope + self.log_floor.exp() * wait
        return torch.logaddexp(level + growth, self.log_floor) - integral

    @torch.no_grad()
    def log_likelihood(self, arrival: np.ndarray) -> float:
        """The mean log density of a gap, in the unit of `arrival`."""
        return float(self(self.gaps(arrival)[None]).mean() - self.mean_gap.log())

    @torch.no_grad()
    def states(self, arrival: np.ndarray) -> Tensor:
        """The standardised state hᵢ after each arrival. It depends on no later arrival."""
        carried, parts = None, []
        for gaps in self.gaps(arrival).split(_CHUNK):
            states, carried = self.memory(_features(gaps[None]), carried)
            parts.append(states[0])
        return ((torch.cat(parts) - self.state_centre) / self.state_spread).clamp(-5, 5)

    def standardise_states(self, arrival: np.ndarray) -> None:
        """Centre and scale the states on the training arrivals, once the weights are final."""
        states = self.states(arrival)
        self.state_centre, self.state_spread = states.mean(0), states.std(0) + 0.02

    @torch.no_grad()
    def anchor(self, arrival: np.ndarray, rng: np.random.Generator) -> None:
        """Make samples deliver the rate of these arrivals, however long they run.

        The likelihood judges one gap at a time, so it cannot see a small bias that feeds on itself over many.
        Samples therefore restart from the state at a random real arrival after every `RUN` gaps, and `drift`
        takes out the bias that builds up within a run.
        """
        gaps = self.gaps(arrival)
        ends = np.linspace(0, len(gaps), _STARTS, endpoint=False).astype(int)
        windows = gaps[np.maximum(ends[:, None] + np.arange(1 - RUN, 1), 0)]
        self.starts = torch.cat(self.memory(_features(windows))[1])
        true = np.ptp(arrival) / (len(arrival) - 1) or 1.0
        self.drift *= self.sample(RUN, _PACE_PATHS, rng)[:, -1].mean() / (RUN * true)

    @torch.no_grad()
    def sample(self, count: int, paths: int, rng: np.random.Generator) -> np.ndarray:
        """Arrival times (paths, count) after an arrival at 0.

        Each gap is the smaller of an exponential one at rate μ and a Gompertz one, drawn by inversion.
        """
        slope, floor = float(self._slope()), float(self.log_floor.exp())
        gaps, carried = np.ones((paths, count + 1)), None
        for i in range(count):
            if i % RUN == 0 and self.starts.any():
                carried = tuple(self.starts[:, None, rng.integers(_STARTS, size=paths)])
                state = carried[0].transpose(0, 1)
            else:
                state, carried = self.memory(_features(torch.tensor(gaps[:, i : i + 1]).float()), carried)
            reach = slope * rng.exponential(size=paths) / self.level(state)[:, 0, 0].exp().numpy()
            with np.errstate(divide="ignore"):
                gompertz = np.log1p(np.maximum(reach, -1)) / slope
            gaps[:, i + 1] = np.minimum(gompertz, rng.exponential(1 / floor, paths))
        return gaps[:, 1:].cumsum(axis=1) * float(self.mean_gap / self.drift)

    def _slope(self) -> Tensor:
        return torch.where(self.slope.abs() < 1e-6, 1e-6, self.slope)


def _features(gaps: Tensor) -> Tensor:
    return torch.stack([(gaps + 0.01).log() / 2, gaps.clamp(max=10) - 1], dim=-1)
