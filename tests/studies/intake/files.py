"""Files as a coordinator would bring them."""

import numpy as np
from django.core.files.uploadedfile import SimpleUploadedFile

WFDB_HEADER = "{0} 2 250 500\n{0}.dat 16 200/mV 16 0 0 0 0 ECG\n{0}.dat 16 9/Ohm 16 0 0 0 0 Z0\n"


def sent(name, content):
    return SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)


def bare_csv(seed=0):
    """No time, no units, and labels that say nothing."""
    rows = np.random.default_rng(seed).normal(size=(40, 2))
    return "Patient: Jane Roe\nleft,right\n" + "".join(f"{a:.4f},{b:.4f}\n" for a, b in rows)


def clear_csv(seed=0):
    rows = np.random.default_rng(seed).normal(size=(40, 2))
    return "time_s,ECG (mV),Z (Ohm)\n" + "".join(
        f"{i / 250},{a:.4f},{b:.4f}\n" for i, (a, b) in enumerate(rows)
    )


def wfdb_files(record):
    return {f"{record}.hea": WFDB_HEADER.format(record).encode(), f"{record}.dat": bytes(range(200)) * 10}
