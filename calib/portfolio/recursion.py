"""One period of the portfolio: newcomers join, assets move, and those below 0 default.

A borrower's log assets a move to a + Z + x, where the shift x = η + Y is common to all. With
Ψ the CDF of the moved assets, the loss is L = Ψ(0), and the survivors have CDF
(Ψ(s) − L)/(1 − L) for s ≥ 0.

Survivors are probabilities on the grid. Newcomers stay an exact normal law until they have moved
once, so equal borrowers need no special case. Leading axes of an array are separate paths.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from calib.portfolio.grid import AssetGrid, check_size, check_spill, quadrature_weights
from calib.portfolio.mixture import Mixture, invert

_TAIL = 1e-13
"""The probability that a growing grid leaves off its top in one period."""
_BLOCK = 32
"""The grid grows by this many points at a time."""
_WIPED_OUT = 1e-10
"""With a smaller share of survivors, their density is rounding error."""


class Law:
    """A mixture, with what the recursion asks of it in every period."""

    def __init__(self, mixture: Mixture, spacing: float) -> None:
        self.mixture = mixture
        self.lowest, self.highest = mixture.support()
        self._spacing = spacing
        self._transforms: dict[int, np.ndarray] = {}

    def transform(self, size: int) -> np.ndarray:
        if size not in self._transforms:
            frequencies = 2 * np.pi * fft.rfftfreq(size, self._spacing)
            self._transforms[size] = self.mixture.transform(frequencies)
        return self._transforms[size]


@dataclass(frozen=True, eq=False)
class Survivors:
    """The borrowers left at the end of a period."""

    masses: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The probability at each point of the grid. It is empty before the pool opens."""
    spilled: np.ndarray | float = 0.0
    """The share that has left by the top of the grid."""


@dataclass(frozen=True, eq=False)
class Pool:
    """The borrowers of one period, after their own moves Z and before the common shift."""

    recursion: "Recursion"
    masses: np.ndarray
    spilled: np.ndarray | float
    new_share: float
    new: Law

    def loss(self, shift: ArrayLike) -> np.ndarray:
        """L = P(a + Z + x < 0), which falls strictly in the shift x."""
        x = np.asarray(shift, dtype=float)
        masses, gaps = self._near_default(x)
        old = np.vecdot(masses, self.recursion.individual.mixture.cdf(gaps))
        return np.minimum(old + self.new_share * self.new.mixture.cdf(-x), 1.0)

    def slope(self, shift: ArrayLike) -> np.ndarray:
        """−dL/dx: the density of the moved assets at 0."""
        x = np.asarray(shift, dtype=float)
        masses, gaps = self._near_default(x)
        old = np.vecdot(masses, self.recursion.individual.mixture.pdf(gaps))
        return old + self.new_share * self.new.mixture.pdf(-x)

    def shift_for(self, loss: float, guess: float = 0.0) -> float:
        """The one shift that gives this loss."""

        def curve(fall: float) -> tuple[float, float]:
            return float(self.loss(-fall)), float(self.slope(-fall))

        scale = float(self.recursion.individual.mixture.sigmas.min())
        return -invert(curve, loss, -guess, scale)

    def expected_loss(self, shift: Mixture) -> float:
        """E L when the shift has this law: the probability that one borrower defaults."""
        assets = self.recursion.spacing * np.arange(len(self.masses))
        old = self.masses @ (self.recursion.individual.mixture + shift).cdf(-assets)
        return float(old + self.new_share * (self.new.mixture + shift).cdf(0.0))

    def survivors(self, shift: ArrayLike, loss: ArrayLike, safe: float = math.inf) -> Survivors:
        """Those left after a shift and its loss.

        Borrowers above ``safe`` cannot default in the periods still wanted, so they are not kept.
        """
        grid, spacing = self.recursion.grid, self.recursion.spacing
        loss = np.asarray(loss, dtype=float)
        masses = self._moved(np.asarray(shift, dtype=float))
        # The little that quadrature miscounts lies at the cut-off, so it is put back there.
        masses[..., 0] += self.masses.sum(axis=-1) + self.new_share - loss - masses.sum(axis=-1)
        np.maximum(masses, 0.0, out=masses)
        left = np.maximum(1 - loss, _WIPED_OUT)
        masses /= left[..., None]
        # As the loss tends to 1, the last survivors crowd at the threshold.
        masses[left == _WIPED_OUT] = np.arange(masses.shape[-1]) == 0

        top = min(safe, grid.upper or math.inf)
        points = points_in_use(masses, _TAIL) if safe == math.inf else masses.shape[-1]
        points = int(min(points, top / spacing + 1))
        spilled = self.spilled / left
        if safe == math.inf or top < safe:
            spilled = spilled + masses[..., points:].sum(axis=-1)
            check_spill(grid, float(np.max(spilled)))
        return Survivors(masses[..., :points], spilled)

    def _near_default(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The masses that can reach 0, and the individual move that takes each there."""
        reach = -self.recursion.individual.lowest - float(x.min())
        masses = self.masses[..., : max(int(reach / self.recursion.spacing), 0) + 1]
        return masses, -x[..., None] - self.recursion.spacing * np.arange(masses.shape[-1])

    def _moved(self, x: np.ndarray) -> np.ndarray:
        """The masses at and above 0 after the move, by FFT. The shift is a turn of phase."""
        individual, spacing = self.recursion.individual, self.recursion.spacing
        highest = max(self.masses.shape[-1] * spacing + individual.highest, self.new.highest)
        above = max(highest + float(x.max()), 0.0) / spacing + _BLOCK
        below = max(-min(individual.lowest, self.new.lowest) - float(x.min()), 0.0) / spacing
        # The FFT is circular: those who default wrap round into the room left for them on top.
        needed = max(above + below, self.masses.shape[-1])
        check_size(needed)
        size = _BLOCK * fft.next_fast_len(int(needed / _BLOCK) + 1, real=True)

        spectrum = self.new_share * self.new.transform(size)
        if self.masses.shape[-1]:
            spectrum = spectrum + fft.rfft(self.masses, size) * individual.transform(size)
        phase = np.empty((*x.shape, size // 2 + 1), dtype=complex)
        phase[..., 0], phase[..., 1:] = 1.0, np.exp(-2j * np.pi * x / (size * spacing))[..., None]
        np.cumprod(phase, axis=-1, out=phase)
        phase *= spectrum
        return fft.irfft(phase, size)[..., : int(above)] * quadrature_weights(int(above))


class Recursion:
    """The parts of the model that move the pool. The common factor's law is not among them."""

    def __init__(
        self,
        individual: Mixture,
        newcomers: Mixture,
        first: Mixture,
        grid: AssetGrid,
        spacing: float,
    ) -> None:
        """The laws of Z, of newcomers' log assets and of the opening pool's; and the grid."""
        self.grid, self.spacing = grid, spacing
        self.individual = Law(individual, spacing)
        self._newcomers = Law(newcomers + individual, spacing)
        self._first = Law(first + individual, spacing)

    def pool(self, survivors: Survivors, new_share: float) -> Pool:
        """The next period's pool, of which ``new_share`` (π) is new."""
        if not survivors.masses.shape[-1]:
            return Pool(self, survivors.masses, 0.0, 1.0, self._first)
        old = 1 - new_share
        masses, spilled = old * survivors.masses, old * survivors.spilled
        return Pool(self, masses, spilled, new_share, self._newcomers)


def points_in_use(masses: np.ndarray, tail: float) -> int:
    """The whole blocks of points that hold all but ``tail`` of the probability."""
    tails = np.cumsum(masses[::-1])
    return _BLOCK * math.ceil((len(masses) - np.searchsorted(tails, tail)) / _BLOCK)
