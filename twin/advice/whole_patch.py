"""What a change does to all the surface that its lines cut, and not only to the zone that it was tried on."""

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints
from twin.advice.trial import Change, Trials
from twin.checks.defects import NO_LICENCE_UM
from twin.model.limits import highest_ra, usage_of_limits
from twin.roughness.bounds import RA_OF_ARCS, transmission
from twin.roughness.profiles import cutoff_of, cutoffs_at
from twin.roughness.roughness_map import RoughnessEstimates

# A few places of many read too high, as at the rim of a face. This percentile of them stands for the worst.
_WORST = 99.5
# The places within this many mm of a zone are those that it has measured.
_UNDER_ZONE = 1.5
# Marks come from a dish where it makes them this many times as high. A sawtooth's Ra is this share of its height.
_DISHED, _RA_OF_SAWTOOTH = 1.1, 0.25


class WholePatch:
    """The places of the roughness map that the zone's tool leaves in a stretch of moves.

    Cusps go with the square of the stepover, chords with that of their length, and feed marks with that of the feed.
    Stairs go with the step down itself. The zone's own figures say what such marks come to in Ra and Rz.
    """

    def __init__(self, trials: Trials, estimates: RoughnessEstimates | None, moves: Ints) -> None:
        self._zone, self._has_design = trials.zone, trials.scene.job.target is not None
        self._cutoff = cutoff_of(trials.scene.job, trials.zone.limits)
        self._power, self._places = trials.stepover_power, None
        if estimates is not None:
            segments = trials.scene.segments
            move, tool = segments.move[estimates.segment], segments.tool[estimates.segment]
            places = estimates[(move >= moves[0]) & (move <= moves[1]) & (tool == trials.zone.tool)]
            self._places = places if len(places) else None

    def usage(self, change: Change) -> float:
        """The greatest share of the zone's limits that any place would use after a change; 0 if there is no map."""
        if self._places is None:
            return 0.0
        under, rough = self._under_zone(), usage_of_limits(self._zone)[0] * self._times_the_zone(change)
        limit_um = self._zone.limits.deviation_um or (NO_LICENCE_UM if self._has_design else np.inf)
        # The mean of a row of arcs lies a third of their height above their valleys.
        # Where the zone itself is too far off, its trial says what becomes of that.
        mean_um = self._zone.deviation_um if usage_of_limits(self._zone)[1] <= 1 else None
        valleys_um = (mean_um or 0.0) - float(self._peaks(Change())[under].max()) / 3
        return max(
            rough,
            self._of_even_cusps(change),
            self._of_dish(change),
            (max(valleys_um, 0.0) + float(np.percentile(self._peaks(change), _WORST))) / limit_um,
        )

    def worst_ra_um(self, change: Change) -> float:
        """About the greatest Ra that any place would have after a change; 0 if there is no map."""
        return 0.0 if self._places is None else (highest_ra(self._zone) or 0.0) * self._times_the_zone(change)

    def _under_zone(self) -> Bools:
        assert self._places is not None
        apart = np.linalg.norm(self._places.at - self._zone.at, axis=1)
        return np.asarray(apart <= apart.min() + _UNDER_ZONE)

    def _times_the_zone(self, change: Change) -> float:
        """How many times as rough as the zone is now the worst place would be after a change."""
        measured = max(float(self._ra(Change())[self._under_zone()].max()), highest_ra(self._zone) or 0.0, 1e-9)
        return float(np.percentile(self._ra(change), _WORST)) / measured

    def _of_even_cusps(self, change: Change) -> float:
        """The usage by cusps alone. A zone may have thinned its own out, which a shorter cut-off no longer does."""
        assert self._places is not None
        places, limits = self._places, self._zone.limits
        cutoffs = cutoffs_at(self._cutoff, places.width * change.stepover)
        of_ra, of_height = (transmission(places.width * change.stepover, cutoffs[k])[k] for k in (0, 1))
        shares = np.maximum(RA_OF_ARCS * of_ra / (limits.ra_um or np.inf), of_height / (limits.rz_um or np.inf))
        return float(np.percentile(shares * places.cusp_um, _WORST)) * change.stepover**self._power

    def _of_dish(self, change: Change) -> float:
        """The usage by the marks of a dish that the tool may have. They are a sawtooth, and go with the feed itself."""
        assert self._places is not None
        places, limits = self._places, self._zone.limits
        heights = np.where(places.dished_peak_um > _DISHED * places.peak_um, places.dished_peak_um, 0.0)
        most = min((limits.ra_um or np.inf) / _RA_OF_SAWTOOTH, limits.rz_um or np.inf, limits.deviation_um or np.inf)
        return float(heights.max()) * change.feed / most

    def _ra(self, change: Change) -> Floats:
        assert self._places is not None
        places = self._places
        along = np.hypot(RA_OF_ARCS * places.chord_um / change.chord_parts**2, places.feed_ra_um * _of_feed(change))
        return np.asarray(np.maximum(RA_OF_ARCS * places.cusp_um * change.stepover**self._power, along))

    def _peaks(self, change: Change) -> Floats:
        """How far the marks stand over their valleys. Against the program, only feed marks are a deviation."""
        assert self._places is not None
        cusps = self._places.cusp_um * change.stepover**self._power if self._has_design else 0.0
        return np.asarray(cusps + self._places.peak_um * _of_feed(change))


def _of_feed(change: Change) -> float:
    """What is left of the feed marks. The map does not know what run-out adds, so there the trial alone decides."""
    return change.feed**2 if change.run_out == 1 else 0.0
