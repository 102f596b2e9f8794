"""How many independent pairs it takes to show agreement (Lu et al. 2016, doi:10.1515/ijb-2015-0039)."""

import math
from bisect import bisect_left

from biosignal.agreement.bland_altman import limit_standard_error
from biosignal.agreement.estimates import Z, t_quantile
from biosignal.errors import InputError

_CHOICES = range(3, 10_000_000)
_AMPLE_SD = 100.0
"""Beyond this the power no longer changes, and the noncentral t loses its digits."""


def power(n: int, bias: float, sd: float, limit: float) -> float:
    """The chance that the 95% intervals of both limits of agreement fall within ±`limit`."""
    from scipy.stats import nct

    if not (math.isfinite(bias) and 0 < sd < math.inf and 0 < limit < math.inf and n >= 2):
        raise InputError("Power needs a bias, an SD and a limit above zero, and at least 2 pairs.")
    room_sd = [min(max((limit - side * bias) / sd - Z, -_AMPLE_SD), _AMPLE_SD) for side in (1, -1)]
    room = [each / limit_standard_error(1, n) for each in room_sd]
    return max(0.0, float(nct.sf(t_quantile(n - 1), n - 1, room).sum()) - 1)


def sample_size(bias: float, sd: float, limit: float, wanted_power: float = 0.8) -> int:
    """The fewest pairs that reach the wanted power, if the true bias and SD are as given."""
    if not 0 < wanted_power < 1:
        raise InputError(f"Power lies between 0 and 1, not at {wanted_power}.")
    if power(_CHOICES[-1], bias, sd, limit) < wanted_power:
        raise InputError(
            f"With this bias and SD the limits of agreement reach {abs(bias) + Z * sd:.4g}, "
            f"so no study can show that they lie within ±{limit:g}."
        )
    return _CHOICES[bisect_left(_CHOICES, wanted_power, key=lambda n: power(n, bias, sd, limit))]
