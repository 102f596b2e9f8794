import json

import pytest
from click.testing import CliRunner

from biosignal import analyze, read
from rheograph.cli import main
from tests.needs import shared_data


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture
def bare(tmp_path):
    (tmp_path / "bare.csv").write_text("ECG\n0.1\n0.3\n")
    return tmp_path / "bare.csv"


def test_inspect_takes_answers_and_prints_what_the_library_gives(bare):
    printed = run("inspect", bare, "--option", "rate_hz=250", "--unit", "ECG=mV", "--json")
    assert json.loads(printed.stdout) == read(bare, rate_hz=250, units={"ECG": "mV"}).describe()
    assert run("inspect", bare).stdout.split()[-5:] == ["ECG", "-", "-", "2", "0.2"]


def test_analyze_prints_the_result_and_saves_its_figures(tmp_path):
    path = shared_data("icg_pepbench") / "vp001.edf"
    printed = run("analyze", "ecg", path, "--channel", "ecg=ECG", "--json", "--plot", tmp_path / "out.html")
    assert json.loads(printed.stdout) == analyze("ecg", read(path)).to_dict()
    assert "Waveform" in (tmp_path / "out.html").read_text("utf-8")
    assert "Heart rate" in run("analyze", "ecg", path).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "no sampling rate"),
        (["--channel", "ecg"], "write ROLE=LABEL"),
        (["--channel", "ecg=II"], "no channel 'II'"),
        (["--param", "colour=red"], "no parameter 'colour'"),
        (["--option", "rate_hz=-1"], "Bad option rate_hz"),
        (["--option", "path=x"], "no option 'path'"),
        (["--unit", "II=mV"], "no channel 'II'"),
    ],
)
def test_bad_input_exits_2_with_its_cause(bare, arguments, cause):
    printed = run("analyze", "ecg", bare, *arguments)
    assert (printed.exit_code, printed.stdout) == (2, "")
    assert cause in printed.stderr
