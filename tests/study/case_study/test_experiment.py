import pandas as pd

from queuecast.study.case_study.experiment import KNOWN_LOAD, KNOWN_RATE, run_cases
from queuecast.study.case_study.report import write_report


def test_every_route_improves_with_the_sample_and_with_a_known_load(tmp_path):
    paths = [tmp_path / f"{size}.parquet" for size in (20_000, 100)]
    for path in paths:
        run_cases(5, int(path.stem), 5, 1, None).to_parquet(path)
    write_report(paths, tmp_path / "report")
    sae = pd.read_csv(tmp_path / "report/accuracy.csv").pivot(
        index="route", columns=["known", "size"], values="median_sae"
    )
    assert len(sae) == 3
    assert (sae[KNOWN_LOAD, 20_000] < 0.03).all()
    assert (sae[KNOWN_LOAD, 20_000] < sae[KNOWN_RATE, 20_000]).all()
    assert (sae[KNOWN_RATE, 20_000] < sae[KNOWN_RATE, 100]).all()
