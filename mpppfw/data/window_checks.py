"""Events and exposures, held against the subjects' windows."""

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.geometry.windows import unit_windows
from mpppfw.data.messages import Log, counted, setting
from mpppfw.data.observation import named
from mpppfw.data.subjects import Subjects
from mpppfw.errors import InputError


def unwatched(windows: Floats, owner: Ints, points: Floats, domain: Domain) -> Bools:
    """The points, not yet wrapped, that lie outside their owners' windows. Edges are inside."""
    outside = np.zeros(len(points), dtype=bool)
    for axis, values, ranges in zip(domain.axes, points.T, windows.transpose(1, 2, 0), strict=True):
        if np.isinf(ranges).all():
            continue
        (starts, stops), lows, highs = ranges[:, owner], values, values
        if axis.lattice:  # some of the cell must be inside
            lows, highs = axis.lattice.cells(values)
            lows, highs = lows + 1e-6 * axis.lattice.step, highs - 1e-6 * axis.lattice.step
        if axis.periodic and axis.clock is None:  # a value within the cycle may be of any turn
            period, is_phase = axis.high - axis.low, (values >= axis.low) & (values <= axis.high)
            shift = np.where(is_phase, np.ceil((starts - highs) / period) * period, 0)
            lows, highs = lows + shift, highs + shift
        outside |= (highs < starts) | (lows > stops)
    return outside


def settle_unwatched(table: str, where: str, number: int, drop: bool, any_inside: bool, log: Log) -> None:
    """Events outside their subject's window are an error, unless the user lets them be dropped."""
    found = f"{table} has {counted(number, 'event')} outside the subject's own window (data.window), {where}."
    if not any_inside:
        raise InputError(f"{found} None is inside. Windows must be in the same raw values as the events.")
    if not drop:
        raise InputError(
            f"{found} Check that its start and stop are raw values, as the events have them, and not counted "
            f"from an origin. If they are, leave those events out with {setting('outside', 'drop')}."
        )
    log.drop("outside", number)


def check_windows(subjects: Subjects, domain: Domain, exposure_column: str | None, log: Log) -> None:
    if subjects.windows is None:
        return
    lengths = np.diff(unit_windows(subjects.windows, domain))[:, :, 0]
    if (impossible := (lengths == 0).any(axis=1) & (subjects.counts > 0)).any():
        raise InputError(
            f"The window (data.window) has no length within the domain for {named(subjects.ids[impossible])} "
            "with events. Widen it, or remove their events."
        )
    own = np.isfinite(subjects.windows).any(axis=(0, 2))
    written = np.diff(subjects.windows)[:, :, 0]
    lengths = np.where(np.isfinite(written), written, lengths * np.diff(domain.bounds).T)[:, own]
    measures = (*lengths.T, lengths[:, :2].prod(axis=1), lengths.prod(axis=1))
    if exposure_column and any(_is_proportional(subjects.exposure, measure) for measure in measures):
        log.warnings.append(
            f"The exposure, column {exposure_column!r}, looks like the length of each subject's window. "
            "data.window allows for that already, so it would count twice. Set data.exposure=false "
            "(in Python, exposure=False)."
        )


def _is_proportional(exposure: Floats, lengths: Floats) -> bool:
    """In any unit, and give or take some rounding. Where neither varies, only if they are equal."""
    both = (exposure > 0) & (lengths > 0)
    exposure, lengths = np.log(exposure[both]), np.log(lengths[both])
    if not exposure.any():
        return False
    return bool(
        np.allclose(exposure, lengths, atol=1e-3) or np.std(exposure - lengths) < 0.3 * np.std(lengths) - 1e-9
    )
