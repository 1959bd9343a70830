from queuecast.study.outputs import Comparison, errors_beside, write_comparison
from queuecast.study.page import write_page


def test_the_verdict_counts_losses_and_ignores_whole_laws():
    assert errors_beside("x", [1, 2, 3], [0.5, 2, 4], whole=[0, 0, 0]).verdict == "1 better, 1 level, 1 worse"
    assert errors_beside("x", [1], [2], whole=[0.1]).verdict == "worse"
    assert errors_beside("x", [1], [], whole=[0.1]).verdict == ""


def test_the_page_opens_with_the_headlines_of_every_section(tmp_path):
    for name in ("one", "two"):
        (tmp_path / name).mkdir()
        rows = [errors_beside(f"{name} first", [1], [2]).as_headline(), Comparison(f"{name} detail", "", "")]
        write_comparison(tmp_path / name, name, "A paper", rows, f"{name} differs")
    write_page([tmp_path / "one", tmp_path / "two"], "quick", tmp_path / "page.html")
    opening = (tmp_path / "page.html").read_text().split("</table>")[0]
    assert all(words in opening for words in ("one first", "two first", "two differs", "worse"))
    assert "one detail" not in opening
