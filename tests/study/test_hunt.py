from dataclasses import replace

import pandas as pd

from queuecast.study.hunt import report
from queuecast.study.hunt.cases import KINDS
from queuecast.study.hunt.settings import Settings

SMALL = Settings(queues=2, customers=500_000)


def test_the_hunt_finds_a_wrong_answer_and_lists_it_first(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "KINDS", {kind: KINDS[kind] for kind in ("Textbook laws", "Two moments")})
    assert report.hunt(SMALL, 1)["covered"].all()
    honest = report.solve

    def doubled(queue, **settings):
        result = honest(queue, **settings)
        return replace(result, waits=replace(result.waits, mean=2 * result.mean_wait, interval=None))

    monkeypatch.setattr(report, "solve", doubled)
    report.run_hunt(SMALL, 1, tmp_path / "hunt")
    worst = pd.read_csv(tmp_path / "hunt" / "worst.csv")
    assert worst["mean wait error %"][0] > 80 and not worst["covered"][0]
    assert pd.read_csv(tmp_path / "hunt" / "kinds.csv")["coverage %"][0] == 0
