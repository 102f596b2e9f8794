"""`python -m benchmarks.left_out [PART…]` scores every part, or those named."""

import sys

from benchmarks.harness import report
from benchmarks.left_out import bis, breathing, icg, posture

PARTS = {"icg": icg.measure, "breathing": breathing.measure, "bis": bis.measure, "posture": posture.measure}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        raise SystemExit(f"There is no part {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
    raise SystemExit(report([figure for part in sys.argv[1:] or PARTS for figure in PARTS[part]()]))
