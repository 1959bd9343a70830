"""The tables and the figure of the log studies."""

import shutil
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from queuecast.figures import new_figure, save_figure
from queuecast.files import PathLike, atomic
from queuecast.study.call_centre.coverage import coverage_table
from queuecast.study.call_centre.second_week import score_table
from queuecast.study.outputs import Comparison, write_comparison, write_table


def write_report(
    trials: pd.DataFrame, hours: pd.DataFrame | None, path: PathLike, tables: Iterable[PathLike] = ()
) -> None:
    """`tables` are files that go into the report as they are."""
    coverage = coverage_table(trials)
    covered, count = coverage.Covered.iloc[-1], coverage.Trials.iloc[-1]
    rows = [Comparison("95% intervals that hold the true mean wait", "", f"{covered} of {count}")]
    with atomic(path) as folder:
        write_table(coverage, folder / "coverage")
        for table in tables:
            shutil.copy(table, folder)
        if hours is not None:
            scores = score_table(hours)
            write_table(scores, folder / "second_week")
            _plot(hours, folder / "second_week.png")
            rows += [
                Comparison(
                    f"Second week, hourly error in mean wait and in abandonment: {row['Model']}",
                    "",
                    f"{row['Wait error (s)']:.1f} s, {row['Abandonment error (points)']:.1f} points",
                )
                for _, row in scores[:-1].iterrows()
            ]
        note = "Logs are simulated from known systems. The call centre's is Guedj and Mandelbaum's."
        write_comparison(folder, "From a log to a prediction", "No paper reports these figures.", rows, note)


def _plot(hours: pd.DataFrame, path: Path) -> None:
    figure, panels = new_figure(2, 1, (10, 5.5))
    for panel, name, scale, title in zip(
        panels, ("wait", "abandon"), (1, 100), ("Mean wait (s)", "Abandonment (%)"), strict=True
    ):
        for model in ("queuecast", "Erlang A"):
            part = hours[(hours.model == model) & (hours.calls >= 10)].reset_index()
            panel.plot(scale * part[name], label=model)
        panel.bar(part.index, scale * part[f"observed_{name}"], color="#b9c4cf", label="Observed")
        days = pd.to_datetime(part.hour, unit="s").dt.strftime("%a").drop_duplicates()
        panel.set_xticks(days.index, days)
        panel.set_ylabel(title)
    panels[0].legend(ncols=3, frameon=False)
    panels[1].set_xlabel("Hours of the second week with ten calls or more")
    save_figure(figure, path)
