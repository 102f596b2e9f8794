"""From a study's records to a comparison's pairs, with an account of all that gave none."""

from analytics.comparisons.pairing.outcomes import PairedStudy
from analytics.comparisons.pairing.study import pair_study

__all__ = ["PairedStudy", "pair_study"]
