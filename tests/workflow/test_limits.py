"""No job asks for more time than `max_job_hours`."""

import re

import pytest

SEARCH = {"architecture": "paper", "moments": 4, "trials": 5, "parallel": 3, "steps": 100_000, "depth": 4}
LONG = {"search": SEARCH, "models": {"shape": {"steps": 5_000_000}}}


@pytest.mark.parametrize(("hours", "minutes"), [(None, 24 * 60), (3, 180)])
def test_long_training_is_a_chain_of_jobs_and_trials_run_in_waves(fresh, hours, minutes):
    jobs = re.split(r"^(?:local)?rule ", fresh.run("--dry-run", system=LONG, hours=hours), flags=re.MULTILINE)
    inputs, runtimes = {}, {}
    for job in (job.replace("results/tiny/", "") for job in jobs if "output: " in job):
        output = re.search(r"output: ([^,\n]*)", job)[1]
        inputs[output] = set(re.findall(r"[\w/.-]+", "".join(re.findall(r"input: (.*)", job))))
        runtimes[output] = sum(map(int, re.findall(r"runtime=(\d+)", job)))
    assert minutes / 2 < max(runtimes.values()) <= minutes

    count = sum(name.startswith("parts/ggc/shape/") for name in inputs)
    chain = [*(f"parts/ggc/shape/{part}" for part in range(1, count + 1)), "trained/ggc/shape.json"]
    assert all(earlier in inputs[later] for earlier, later in zip(chain, chain[1:], strict=False))
    assert sum(runtimes[name] for name in chain) > 5_000_000 / 1200  # the allowance is shared out, not cut

    assert "parts/ggc.trials/4/1" in inputs
    assert "trials/ggc/wave-0.json" in inputs["trials/ggc/2.json"]
    assert "trials/ggc/wave-1.json" in inputs["trials/ggc/3.json"]
    assert inputs["trials/ggc/wave-1.json"] == {f"trials/ggc/{number}.json" for number in range(3)}
