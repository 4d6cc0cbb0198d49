import numpy as np
import pytest
from scipy import stats

from spaces.kernels.draws import uniform


@pytest.mark.parametrize("varied", range(4))
def test_draws_are_uniform_and_unrelated_along_each_argument(varied):
    draws = np.array([uniform(*(n if slot == varied else 7 for slot in range(4))) for n in range(5000)])
    assert stats.kstest(draws, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(draws[:-1], draws[1:])[0, 1]) < 0.05
