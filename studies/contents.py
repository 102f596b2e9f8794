"""What a file holds, in brief. It needs no Django, so that `common.reading` can run it in a bare process."""

from pathlib import Path
from typing import Any

import biosignal


def describe(path: Path, read_options: dict[str, Any]) -> dict[str, Any]:
    return biosignal.read(path, **read_options).describe()
