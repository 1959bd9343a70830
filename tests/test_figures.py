import pytest

from queuecast import figures


def named(text):
    figure, axes = figures.new_figure()
    axes.set_xticks([0, 1], ["desk", text])
    return figure


@pytest.mark.filterwarnings("error")
def test_characters_that_no_font_has_give_one_plain_warning_and_stay_text_in_svg(
    tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(figures, "_installed_fonts", dict)
    figures.save_figure(named("受付"), tmp_path / "plot.svg")
    assert "受付</text>" in (tmp_path / "plot.svg").read_text("utf-8") and not caplog.records
    figures.save_figure(named("受付"), tmp_path / "plot.png")
    (record,) = caplog.records
    assert "no installed font has the characters 付受" in record.message


@pytest.mark.filterwarnings("error")
def test_another_installed_font_draws_what_the_usual_one_lacks(tmp_path, caplog):
    figure = named("の")  # of matplotlib's own fonts, only STIX has this kana
    figures.save_figure(figure, tmp_path / "plot.png")
    assert not caplog.records and len(figure.axes[0].get_xticklabels()[1].get_fontfamily()) > 1
