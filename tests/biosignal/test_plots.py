from dataclasses import replace

from biosignal import analyze
from biosignal.plots import figures
from biosignal.result import Stretch
from biosignal.simulate.limb import simulate_limb


def test_a_figure_shades_only_the_rejected_stretches_in_its_view_and_as_one_shape():
    result = analyze("ecg", simulate_limb(seed=0, duration_s=90, rate_hz=250).recording)
    stretches = [Stretch(start_s, start_s + 0.1, "noise") for start_s in range(100, 5100)]
    layouts = {
        each["layout"]["title"]["text"]: each["layout"]
        for each in figures(replace(result, rejected=stretches))
    }
    assert layouts["Waveform"]["shapes"] == []
    [shading] = layouts["Over the recording"]["shapes"]
    assert shading["path"].startswith("M100.000,0H100.100V1H100.000Z")
    assert shading["path"].count("Z") == len(stretches)
