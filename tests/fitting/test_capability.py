import math

import numpy as np
import pytest
from scipy import stats

import varimech as vm
from varimech.inputs.fitting.capability import within


def test_single_readings_give_the_moving_range():
    found = vm.fit([10.0, 12.0, 11.0, 14.0], tolerance=(5, 20)).to_dict()
    std = 2 / 1.128379  # the ranges are 2, 1 and 3
    assert found["within"]["std"] == pytest.approx(std)
    assert (found["within"]["cp"], found["within"]["cpk"]) == pytest.approx((15 / 6 / std, 6.75 / 3 / std))
    assert (found["pp"], found["ppk"]) == (found["cp"], found["cpk"])


def test_the_pooled_std_is_the_error_of_an_analysis_of_variance():
    groups = [np.array(each) for each in ([1.0, 2.0, 4.0], [11.0, 15.0], [7.0], [3.0, 3.5, 6.0, 2.0])]
    readings = np.concatenate(groups)
    between = sum(len(each) * (each.mean() - readings.mean()) ** 2 for each in groups) / 3
    found = within(readings, list("aaabbcdddd"), (None, 20))
    assert found.std == pytest.approx(math.sqrt(between / stats.f_oneway(*groups).statistic))
    assert (found.method, found.cp) == ("pooled", None)


def test_subgroups_without_scatter_earn_no_index():
    found = within(np.array([0.1, 0.1, 0.1, 0.7, 0.7, 0.7]), list("aaabbb"), (0, 1))
    assert (found.std, found.cpk) == (0, None)
