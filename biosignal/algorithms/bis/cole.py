"""The Cole model with a cable delay, and a fit of it that needs no starting guess."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from biosignal.recording import Floats

Complex = NDArray[np.complex128]

# Stray capacitance bends a sweep more the higher it goes, so frequencies above this count for less.
STRAY_CORNER_HZ = 500e3
START_ALPHAS, START_FREQUENCIES = (0.55, 0.75, 0.95), 16
# Lead inductance joins the model only where it takes this much off the residual.
INDUCTANCE_MUST_LEAVE = 0.8
# At the top frequency: a reactance as a share of the mean impedance, and a phase.
LEAST_INDUCTANCE, LONG_DELAY_RAD = 1e-3, 0.5
R_INF, R_DROP, LOG_FC, ALPHA, DELAY, INDUCTANCE = range(6)


@dataclass(frozen=True)
class Cole:
    r0_ohm: float
    rinf_ohm: float
    fc_hz: float
    alpha: float
    td_ns: float = 0.0
    inductance_uh: float = 0.0
    """Of the leads, in series."""

    @classmethod
    def of_circuit(cls, re_ohm: float, ri_ohm: float, cm_nf: float) -> "Cole":
        """The 2R1C circuit: Re in parallel with Ri and Cm in series."""
        return cls(
            re_ohm, re_ohm * ri_ohm / (re_ohm + ri_ohm), 1e9 / (2 * np.pi * (re_ohm + ri_ohm) * cm_nf), 1
        )

    @property
    def ri_ohm(self) -> float:
        return self.r0_ohm * self.rinf_ohm / (self.r0_ohm - self.rinf_ohm)

    @property
    def cm_nf(self) -> float:
        return 1e9 / (2 * np.pi * self.fc_hz * (self.r0_ohm + self.ri_ohm))

    def values(self) -> dict[str, float]:
        names = ("r0_ohm", "rinf_ohm", "ri_ohm", "fc_hz", "alpha", "cm_nf", "td_ns")
        return {name: getattr(self, name) for name in names}

    def impedance_ohm(self, frequency_hz: Floats) -> Complex:
        """Capacitive reactance is negative."""
        tissue = self.rinf_ohm + (self.r0_ohm - self.rinf_ohm) / (
            1 + (1j * frequency_hz / self.fc_hz) ** self.alpha
        )
        j_omega = 2j * np.pi * frequency_hz
        delay: Complex = np.exp(-j_omega * self.td_ns * 1e-9)
        return delay * (tissue + j_omega * self.inductance_uh * 1e-6)


def fit_cole(frequency_hz: Floats, z_ohm: Complex) -> Cole:
    """Least squares on the relative error. Any sweep gives a model: judge it by its residual."""
    problem = _Problem(frequency_hz, z_ohm)
    free = [R_INF, R_DROP, LOG_FC, ALPHA, DELAY]
    # On a sweep that is no arc, the search strays far enough to overflow.
    with np.errstate(all="ignore"):
        best, cost = problem.refine(problem.start(), free)
        if best[R_INF] < 0:  # A negative R∞ can mimic a long delay.
            rinf = np.abs(problem.z).min() / 2
            best[[R_INF, R_DROP, DELAY]] = rinf, best[R_INF] + best[R_DROP] - rinf, LONG_DELAY_RAD
            best, cost = problem.refine(best, free)
        if best[DELAY] < 0:  # The phase leads at the top: an inductive tail.
            start = best.copy()
            start[[DELAY, INDUCTANCE]] = 0, -best[DELAY] * best[R_INF]
            inductive, its_cost = problem.refine(start, [*free, INDUCTANCE])
            if inductive[INDUCTANCE] > LEAST_INDUCTANCE and its_cost < INDUCTANCE_MUST_LEAVE * cost:
                best, free = inductive, [*free, INDUCTANCE]
        if best[ALPHA] > 1:
            best[ALPHA] = 1
            best, _ = problem.refine(best, [index for index in free if index != ALPHA])
        return problem.model(best)


class _Problem:
    """The sweep scaled so that every parameter is of order one, whatever its units were."""

    def __init__(self, frequency_hz: Floats, z_ohm: Complex) -> None:
        self.top_hz, self.scale_ohm = frequency_hz.max(), np.abs(z_ohm).mean()
        self.jf, self.z = 1j * frequency_hz / self.top_hz, z_ohm / self.scale_ohm
        self.log_jf = np.log(self.jf)
        self.weights = 1 / (self.z * np.hypot(1, frequency_hz / STRAY_CORNER_HZ))

    def start(self) -> Floats:
        """The best of a grid of fc and α. Given those, and to first order in the delay, the rest is linear."""
        log_fcs = np.linspace(self.log_jf.real.min(), 0, START_FREQUENCIES)
        log_fc, alpha = np.repeat(log_fcs, len(START_ALPHAS)), np.tile(START_ALPHAS, len(log_fcs))
        arcs = 1 / (1 + np.exp(alpha[:, None] * (self.log_jf - log_fc[:, None])))
        terms = (np.stack(np.broadcast_arrays(1, arcs, -self.jf * self.z), axis=1) * self.weights).view(float)
        projected = terms @ (self.z * self.weights).view(float)
        normal = terms @ terms.transpose(0, 2, 1) + 1e-12 * np.eye(3)
        linear = np.linalg.solve(normal, projected[..., None])[..., 0]
        best = (linear * projected).sum(axis=1).argmax()
        return np.array([*linear[best, :2], log_fc[best], alpha[best], linear[best, 2], 0])

    def refine(self, start: Floats, free: list[int]) -> tuple[Floats, float]:
        """Levenberg-Marquardt over the `free` parameters. Returns all six, and the norm of the residual."""
        p = start.copy()

        def parts(values: Floats) -> tuple[Complex, Complex, Complex]:
            p[free] = values
            arc = 1 / (1 + np.exp(p[ALPHA] * (self.log_jf - p[LOG_FC])))
            return arc, p[R_INF] + p[R_DROP] * arc + p[INDUCTANCE] * self.jf, np.exp(-p[DELAY] * self.jf)

        def residual(values: Floats) -> Floats:
            _, undelayed, delay = parts(values)
            return ((undelayed * delay - self.z) * self.weights).view(float)

        def jacobian(values: Floats) -> Floats:
            arc, undelayed, delay = parts(values)
            bend = p[R_DROP] * arc * (1 - arc)
            by_alpha = bend * (p[LOG_FC] - self.log_jf)
            rows = np.array(
                [np.ones_like(arc), arc, bend * p[ALPHA], by_alpha, -self.jf * undelayed, self.jf]
            )
            return (rows[free] * (delay * self.weights)).view(float)

        found, *_ = optimize.leastsq(residual, start[free], Dfun=jacobian, col_deriv=True, full_output=True)
        return p, float(np.linalg.norm(residual(found)))

    def model(self, p: Floats) -> Cole:
        top_rad_s = 2 * np.pi * self.top_hz
        return Cole(
            r0_ohm=(p[R_INF] + p[R_DROP]) * self.scale_ohm,
            rinf_ohm=p[R_INF] * self.scale_ohm,
            fc_hz=np.exp(p[LOG_FC]) * self.top_hz,
            alpha=p[ALPHA],
            td_ns=1e9 * p[DELAY] / top_rad_s,
            inductance_uh=1e6 * p[INDUCTANCE] * self.scale_ohm / top_rad_s,
        )
