"""Hamiltonian Monte Carlo for a posterior that is nearly normal, given the scales of any pooled effects.

In coordinates where the normal approximation is standard, its own motion is a rotation, and a quarter turn
gives a fresh draw. Only the remainder, the log posterior less that approximation, needs steps (Casas,
Sanz-Serna and Shaw 2022). The scales move apart, by independence proposals that keep those coordinates fixed.
Both moves are accepted or rejected by the exact posterior, and all chains advance together.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from companion.mcmc.adaptive import importance_sample
from companion.mcmc.proposal import Mixture
from companion.mcmc.surfaces import Surface
from companion.numerics.arrays import Array
from companion.numerics.progress import progress

#: From points, shaped (chain, dimension), to their log heights and the gradients there.
type Slopes = Callable[[Array], tuple[Array, Array]]

_WINDOW, _DIVERGENCE = 15, 1000


class Frame(NamedTuple):
    """For each row of log scales: a point is centre + root @ z, and `height` is the log marginal density."""

    centre: Array
    root: Array
    height: Array


@dataclass(frozen=True)
class Guide:
    """A posterior, less the pooled effects' prior, and a quadratic about `origin` that is near it.

    The pooled effects are normal about 0, which is their `origin`. `members` is shaped (scale, dimension),
    and marks the effects of each scale. `scale_prior` is the log density of the log scales.
    """

    slopes: Slopes
    origin: Array
    gradient: Array
    precision: Array
    members: Array
    scale_prior: Surface

    def remainder(self, points: Array) -> tuple[Array, Array]:
        heights, slopes = self.slopes(points)
        steps = points - self.origin
        pull = steps @ self.precision
        heights = heights - ((self.gradient - pull / 2) * steps).sum(axis=1)
        return np.where(np.isfinite(heights), heights, -np.inf), slopes - self.gradient + pull

    def frame(self, logs: Array) -> Frame:
        added = np.exp(-2 * logs.clip(-100, 100)) @ self.members
        roots = np.empty((len(logs), *self.precision.shape))
        for root, extra in zip(roots, added, strict=True):
            upper, failed = lapack.dpotrf(self.precision + np.diag(extra), overwrite_a=True)
            root[:] = np.nan if failed else lapack.dtrtri(upper, overwrite_c=True)[0]
        pull = self.gradient @ roots
        volume = np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1) - logs @ self.members.sum(axis=1)
        height = np.fmax((pull**2).sum(axis=1) / 2 + volume + self.scale_prior(logs), -np.inf)
        return Frame(self.origin + _times(roots, pull), roots, height)

    def scale_proposal(self, start: Array, rng: np.random.Generator) -> Mixture:
        """A Student t that is near the marginal posterior of the log scales."""

        def heights(steps: Array) -> Array:
            return np.concatenate([self.frame(start + few).height for few in np.array_split(steps, 50)])

        points, weights = importance_sample(heights, len(start), ess=150, rng=rng)
        scatter = np.atleast_2d(np.cov(points.T, aweights=weights))
        return Mixture.around(start + weights @ points, 0.9 * np.linalg.cholesky(scatter))


class Chains:
    """The chains' present state. `steps` divide the quarter turn, and grow until the moves are accepted."""

    def __init__(self, guide: Guide, proposal: Mixture | None, count: int, rng: np.random.Generator) -> None:
        self.guide, self.proposal, self.rng, self.steps, self.quiet = guide, proposal, rng, 1, False
        self.logs = np.zeros((count, 0)) if proposal is None else np.repeat(proposal.centres, count, axis=0)
        self.frame = guide.frame(self.logs)
        self.z = 0.5 * rng.standard_normal(self.frame.centre.shape)
        self.height, self.slope = self._at(self.frame, self.z)

    def warm_up(self, rounds: int, *, acceptance: float, most_steps: int) -> None:
        """Run about `rounds` moves, and go on while the steps still grow."""
        while rounds > 0 and self.steps <= most_steps:
            report = self.run(_WINDOW)[2]
            rounds -= _WINDOW
            if report["acceptance_rate"].mean() < acceptance or report["diverging"].any():
                self.steps, rounds = self.steps + 1 + self.steps // 3, max(rounds, _WINDOW)

    def run(self, draws: int, *, moves: int = 1) -> tuple[Array, Array, dict[str, Array]]:
        """The points and the log scales, shaped (chain, draw, ...), and a report on each draw's `moves`."""
        kept = []
        for _ in (
            range(draws * moves) if self.quiet else progress(range(draws * moves), description="Sampling")
        ):
            if self.proposal is not None:
                self._rescale(self.proposal)
            energy, error = self._turn()
            points = self.frame.centre + _times(self.frame.root, self.z)
            kept.append((points, self.logs.copy(), energy, error))
        points, logs, energy, error = (np.stack(column, axis=1) for column in zip(*kept, strict=True))
        errors = error.reshape(len(error), draws, moves)
        report = {
            "acceptance_rate": np.exp(-errors.clip(min=0)).mean(axis=2),
            "diverging": errors.max(axis=2) > _DIVERGENCE,
            "energy": energy[:, ::moves],
            "n_steps": np.full(errors.shape[:2], self.steps * moves),
        }
        return points[:, ::moves], logs[:, ::moves], report

    def _at(self, frame: Frame, z: Array) -> tuple[Array, Array]:
        heights, slopes = self.guide.remainder(frame.centre + _times(frame.root, z))
        return heights, _times(frame.root.mT, slopes)

    def _turn(self) -> tuple[Array, Array]:
        """One Hamiltonian move. Returns its starting energy, and the error in that at its end."""
        z, slope, momentum = self.z, self.slope, self.rng.standard_normal(self.z.shape)
        before = (z**2 + momentum**2).sum(axis=1) / 2 - self.height
        # A random angle keeps a direction that the guide has mistaken from returning to where it began.
        angle = self.rng.uniform(0.4, 0.6) * np.pi / self.steps
        cos, sin = np.cos(angle), np.sin(angle)
        for _ in range(self.steps):
            momentum = momentum + angle / 2 * slope
            z, momentum = cos * z + sin * momentum, cos * momentum - sin * z
            height, slope = self._at(self.frame, z)
            momentum = momentum + angle / 2 * slope
        error = np.fmin((z**2 + momentum**2).sum(axis=1) / 2 - height - before, np.inf)
        moved = self.rng.standard_exponential(len(z)) > error
        self.z[moved], self.height[moved], self.slope[moved] = z[moved], height[moved], slope[moved]
        return before, error

    def _rescale(self, proposal: Mixture) -> None:
        logs = proposal.sample(len(self.z), self.rng)
        frame = self.guide.frame(logs)
        height, slope = self._at(frame, self.z)
        new, old = np.split(proposal.logpdf(np.vstack([logs, self.logs])), 2)
        gain = height + frame.height - new - (self.height + self.frame.height - old)
        moved = self.rng.standard_exponential(len(logs)) > -gain
        held, offered = (self.logs, self.height, self.slope, *self.frame), (logs, height, slope, *frame)
        for ours, theirs in zip(held, offered, strict=True):
            ours[moved] = theirs[moved]


def _times(matrices: Array, vectors: Array) -> Array:
    """Each chain's matrix times its vector: np.matvec, which Colab's NumPy lacks."""
    return (matrices @ vectors[..., None])[..., 0]
