"""Three raw channels at 93.75 kHz are demodulated far faster than they are recorded, in little memory."""

from benchmarks.harness import Figure, cpu_seconds, peak_megabytes, report
from biosignal import analyze
from biosignal.dsp.lock_in import lock_in
from biosignal.simulate.chest_patches import simulate_chest_patches

DURATION_S = 60
CARRIER_HZ = 10_000


def measure() -> list[Figure]:
    recording = simulate_chest_patches(seed=0, duration_s=DURATION_S, carrier_hz=CARRIER_HZ).recording
    raw_megabytes = sum(channel.samples.nbytes for channel in recording.channels) / 1e6

    def demodulate() -> object:
        return [lock_in(channel, CARRIER_HZ) for channel in recording.channels]

    def separate() -> object:
        return analyze("separation", recording)

    return [
        Figure(
            "Lock-in of three channels, over real time",
            DURATION_S / cpu_seconds(demodulate),
            "x",
            at_least=30,
        ),
        Figure(
            "The whole of separation, over real time", DURATION_S / cpu_seconds(separate), "x", at_least=30
        ),
        Figure(
            "The lock-in's peak memory over the raw samples'",
            peak_megabytes(demodulate) / raw_megabytes,
            "x",
            at_most=0.1,
        ),
    ]


if __name__ == "__main__":
    raise SystemExit(report(measure()))
