import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from biosignal.agreement import agree
from rheograph.cli import main

TABLE = "Patient;Doppler (mL);ICG (mL)\na;61,5;63\na;70;74\nb;55;52,5\nb;80;\nc;90;97\nc;72;71\n"
COLUMNS = ["--reference", "doppler", "--device", "icg", "--subject", "patient"]


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "pairs.csv"
    path.write_text(TABLE)
    return path


def run(*arguments):
    return CliRunner().invoke(main, ["agree", *map(str, arguments)])


def test_json_is_that_of_the_library_and_needs_no_django(table):
    script = "import sys; sys.modules['django'] = None; from rheograph.cli import main; main()"
    printed = subprocess.check_output([sys.executable, "-c", script, "agree", table, *COLUMNS, "--json"])
    expected = agree([61.5, 70, 55, 80, 90, 72], [63, 74, 52.5, None, 97, 71], list("aabbcc"))
    assert json.loads(printed) == expected.to_dict()


def test_text_gives_the_verdict_and_units_and_the_plot_is_saved(table, tmp_path):
    printed = run(table, *COLUMNS, "--max-bias", 1, "--plot", tmp_path / "out.html").output
    assert "5 pairs from 3 subjects" in printed
    assert "The bias is 1.8 mL: outside the acceptable ±1 mL." in printed
    assert "1 incomplete pair was left out." in printed
    assert "Bland-Altman, repeated measures" in (tmp_path / "out.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("content", "arguments", "cause"),
    [
        (TABLE, [], "Doppler"),
        (TABLE, ["--reference", "icg", "--device", "icg"], "same column"),
        ("reference,device\n1,2\n3,high\n4,5\n", [], "Line 3 has text"),
        ("reference,device\n1,\n,2\n", [], "No row is complete"),
        ("reference,device\n1,2\n", ["--metric", "pulse"], "no metric"),
    ],
)
def test_bad_input_exits_2_with_its_cause(table, content, arguments, cause):
    table.write_text(content)
    result = run(table, *arguments)
    assert (result.exit_code, cause in result.output) == (2, True), result.output
