import numpy as np
import pytest
from scipy import stats

from biosignal import InputError
from biosignal.agreement import confusion, roc

POSTURES = ["lying", "sitting", "active"]
MATRIX = np.array([[83, 2, 0], [4, 45, 18], [1, 34, 61]])
DIARY, DEVICE = (np.array(POSTURES)[side.ravel().repeat(MATRIX.ravel())] for side in np.indices((3, 3)))


def test_kappa_and_its_interval_are_those_of_fleiss_cohen_and_everitt():
    result = confusion(DIARY, DEVICE, labels=POSTURES)
    assert result.matrix.tolist() == MATRIX.tolist()
    assert (result["accuracy"], result["recall"]["sitting"]) == pytest.approx((189 / 248, 45 / 67))
    p = MATRIX / 248
    rows, columns = p.sum(axis=1), p.sum(axis=0)
    chance = rows @ columns
    kappa = (p.trace() - chance) / (1 - chance)
    on = sum(p[i, i] * (1 - (rows[i] + columns[i]) * (1 - kappa)) ** 2 for i in range(3))
    off = sum(p[i, j] * (columns[i] + rows[j]) ** 2 for i in range(3) for j in range(3) if i != j)
    variance = (on + (1 - kappa) ** 2 * off - (kappa - chance * (1 - kappa)) ** 2) / (248 * (1 - chance) ** 2)
    assert result["kappa_ci"] == pytest.approx(kappa + np.array([-1, 1]) * 1.959964 * np.sqrt(variance))


def test_copies_of_a_subjects_reading_do_not_narrow_kappa():
    copied = confusion(DIARY.repeat(9), DEVICE.repeat(9), np.arange(248).repeat(9))
    assert copied["kappa_ci"] == pytest.approx(confusion(DIARY, DEVICE)["kappa_ci"], abs=0.001)


def test_one_category_has_no_kappa():
    result = confusion(["lying", "lying", None], ["lying", "lying", "active"]).to_dict()
    assert (result["accuracy"], result["kappa"], result["n_dropped"]) == (1, None, 1)
    assert result["recall"] == {"active": None, "lying": 1}
    assert confusion([], [])["accuracy"] is None


def test_auc_is_mann_whitney_with_ties_and_its_interval_is_delongs():
    random = np.random.default_rng(0)
    ill, well = random.normal(0.3, 0.1, 25).round(1), random.normal(0.42, 0.1, 40).round(1)
    is_ill, values = np.arange(65) < 25, np.r_[ill, well]
    result = roc(is_ill, values, low_is_positive=True)
    auc = stats.mannwhitneyu(well, ill).statistic / 1000
    wins = (np.sign(well - ill[:, None]) + 1) / 2
    error = np.sqrt(wins.mean(axis=1).var(ddof=1) / 25 + wins.mean(axis=0).var(ddof=1) / 40)
    ends = np.log(auc / (1 - auc)) + np.array([-1, 1]) * 1.959964 * error / (auc * (1 - auc))
    assert result["auc"] == pytest.approx(auc)
    assert result["auc_ci"] == pytest.approx(1 / (1 + np.exp(-ends)))
    assert result["sensitivity"] == pytest.approx(np.mean(ill <= result["threshold"]))
    assert result["specificity"] == pytest.approx(np.mean(well > result["threshold"]))
    both_legs = roc(is_ill.repeat(2), values.repeat(2), np.arange(65).repeat(2), low_is_positive=True)
    assert both_legs["auc_ci"] == pytest.approx(result["auc_ci"])
    assert roc(is_ill, values)["auc"] == pytest.approx(1 - auc)


def test_a_perfect_score_still_has_an_interval_that_narrows_with_more_subjects():
    assert roc([0] * 9 + [1] * 2, range(11))["auc_ci"] == pytest.approx([0.025**0.5, 1])
    assert roc([0] * 20 + [1] * 20, range(40))["auc_ci"] == pytest.approx([0.8316, 1], abs=1e-4)
    assert confusion(list("ab" * 10), list("ab" * 10))["kappa_ci"] == pytest.approx([0.6631, 1], abs=1e-4)


def test_roc_says_what_it_lacks():
    assert "with and without" in roc([1, 1], [3, 4]).unavailable["auc"]
    assert "no spread" in roc([0, 0, 1, 1], [1, 1, 1, 1]).unavailable["auc_ci"]
    with pytest.raises(InputError, match="true or false"):
        roc([0.8, 1.1], [3, 4])
