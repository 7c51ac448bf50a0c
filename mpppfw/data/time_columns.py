"""Reading the coordinates in the light of the keys, which often show what a column of times leaves open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.data.formats.table import Table, matching, trimmed
from mpppfw.data.geometry.clock import MICROSECONDS
from mpppfw.data.geometry.domain import Axis
from mpppfw.data.messages import Log, setting
from mpppfw.data.values import coded
from mpppfw.data.values.coordinates import Coordinate, Spelling, decoded, on_patterns_day, read_coordinate
from mpppfw.data.values.durations import HOURS_FIRST, MINUTES_FIRST
from mpppfw.errors import InputError

_YEAR = r"(?<![\d.+])((?:1[5-9]|2[01])\d\d)(?!\d)"
_PERIODS_OF_PLAY = (10, 12, 15, 20)  # minutes


@dataclass(frozen=True)
class Expected:
    """What the keys, or a fitted model, say of one coordinate."""

    name: str
    unit: str | None
    zone: str | None
    periodic: bool
    period: float | None
    ends: Any  # its [low, high] in data.domain, as given
    axis: Axis | None  # of a ready-made domain

    @property
    def numeric_ends(self) -> tuple[float, float] | None:
        if self.axis is not None:
            return None if self.axis.clock else (self.axis.low, self.axis.high)
        is_numbers = self.ends is not None and all(
            isinstance(end, int | float | np.number) for end in self.ends
        )
        return (float(self.ends[0]), float(self.ends[1])) if is_numbers else None

    @property
    def middle_year(self) -> float | None:
        """Of a range of dates."""
        if self.axis is not None:
            clock, middle = self.axis.clock, (self.axis.low + self.axis.high) / 2
            return clock.to_timestamps(middle)[0].year if clock and not clock.wall else None
        matches = [re.search(_YEAR, str(end)) for end in ([] if self.ends is None else self.ends)]
        years = [int(match[0]) for match in matches if match]
        return sum(years) / 2 if len(years) == 2 and not self.numeric_ends else None

    @property
    def cycle(self) -> float | None:
        """The period, in the axis's numbers."""
        ends = (self.axis.low, self.axis.high) if self.axis else self.numeric_ends
        return self.period or (ends[1] - ends[0] if self.periodic and ends else None)

    @property
    def counts_in(self) -> str | None:
        if self.axis is not None:
            return self.axis.clock.unit if self.axis.clock else self.axis.unit
        return self.unit

    def spelling(self, layout: str | None) -> Spelling:
        clock = self.axis and self.axis.clock
        zone = self.zone or (clock.zone if clock else None)
        return Spelling(
            layout,
            zone=zone,
            near=self.middle_year,
            local=self.periodic and zone is None,
            cyclic=self.periodic,
        )


def read_coordinates(table: Table, expected: Sequence[Expected], log: Log) -> list[Coordinate]:
    layout = table.dialect.date_format
    found = [_read(table, one, layout, log) for one in expected]
    if coded.is_coded(layout):
        for place in _in_layout(found, expected, str(layout)):
            one = expected[place]
            found[place] = decoded(table, found[place], one.counts_in, one.spelling(layout), log)
    unserved = not any(coordinate.is_time for coordinate in found)
    found = [
        coordinate if coordinate.is_time else _recognised(table, coordinate, one, unserved, log)
        for coordinate, one in zip(found, expected, strict=True)
    ]
    return list(map(_dated_if_expected, found, expected))


def _read(table: Table, expected: Expected, layout: str | None, log: Log) -> Coordinate:
    name, unit = expected.name, expected.counts_in
    try:
        coordinate = read_coordinate(table, name, unit, expected.spelling(layout), log)
    except InputError as error:
        if layout is not None:
            raise
        try:  # only a game clock has bare seconds among its times
            coordinate = read_coordinate(table, name, unit, expected.spelling(MINUTES_FIRST), log)
        except InputError:
            raise error from None
        if not matching(trimmed(table.columns[name]), r"\d\d?\.\d").any():
            raise
    if coordinate.spelling.local:
        log.notes.append(
            f"The cycle of {name!r} follows the local clock: each time counts as it is written, whatever its "
            "offset. To follow the clock of one place instead, set data.time_zone."
        )
    if coordinate.spelling.layout == HOURS_FIRST and layout != HOURS_FIRST:
        return _hours_or_minutes(table, coordinate, expected, log)
    if coordinate.spelling.layout in ("dayfirst", "monthfirst") and coordinate.spelling.near:
        _check_year_last(coordinate, log)
    return coordinate


def _hours_or_minutes(table: Table, as_hours: Coordinate, expected: Expected, log: Log) -> Coordinate:
    """`11:42` is a time of day, unless its range holds it only as minutes and seconds."""
    name, values, ends = as_hours.name, np.asarray(as_hours.values)[~as_hours.missing], expected.numeric_ends
    if (
        ends
        and not expected.periodic
        and np.mean(values > ends[1]) > 0.5
        and np.mean(values / 60 > ends[1]) < 0.1
    ):
        log.notes.append(
            f"Column {name!r} is read as minutes and seconds, since as hours it overruns the domain."
        )
        return read_coordinate(table, name, as_hours.unit, Spelling(MINUTES_FIRST))
    hours = values * MICROSECONDS[str(as_hours.unit)] / MICROSECONDS["hours"]
    is_game = len(hours) >= 30 and hours.min() < 1 and np.ceil(hours.max()) in _PERIODS_OF_PLAY
    is_daily = expected.periodic and expected.cycle in (None, as_hours.period)
    if (is_game or np.mean(hours > 24) > 0.1) and not is_daily and expected.axis is None:
        # Without a unit, both readings give the same numbers.
        (log.warnings if expected.unit else log.notes).append(
            f"Column {name!r} is read as hours and minutes, but may be a clock of minutes and seconds. Say "
            f"which with {setting('date_format', MINUTES_FIRST)}, or with {HOURS_FIRST}."
        )
    return as_hours


def _check_year_last(dates: Coordinate, log: Log) -> None:
    """Read the other way round, 24-01-15 gives many years with the same few days."""
    times = pd.DatetimeIndex(dates.values).dropna()
    years, days = np.unique(times.year % 100), np.unique(times.day)
    if years.min() >= 1 and years.max() <= 31 and len(years) >= 3 * (np.ptp(days) + 2) and days.min() > 1:
        log.warnings.append(
            f"Column {dates.name!r} is read with the year last, which gives {len(years)} years but only the "
            f"days {days.min()} to {days.max()} of each month. If the year comes first, give the layout, as "
            f"in {setting('date_format', '%y-%m-%d')}."
        )


def _in_layout(found: Sequence[Coordinate], expected: Sequence[Expected], layout: str) -> list[int]:
    """The columns that data.date_format means. Other coordinates may fit a layout of digits by chance."""
    fitting = {}
    for place, (coordinate, one) in enumerate(zip(found, expected, strict=True)):
        if not coordinate.is_time and (one.axis is None or one.counts_in):
            values = np.asarray(coordinate.values)[~coordinate.missing]
            values = values[:: max(1, len(values) // 5000)]
            if not len(values) or (share := np.mean(coded.decode(values, layout).notna())) > 0.5:
                guess = coded.recognise(values)
                size = np.median(values) if len(values) and layout == coded.UNIX else 0
                is_time = one.periodic or one.name.casefold() in ("t", "time", "date")
                fitting[place] = (
                    bool(guess and guess.layout == layout),
                    is_time,
                    len(values) and share,
                    size,
                )
    best = [place for place, rank in fitting.items() if rank == max(fitting.values())]
    sure = [place for place, rank in fitting.items() if rank[0] or expected[place].axis]
    return sure or (best[-1:] if not any(coordinate.is_time for coordinate in found) else [])


def _recognised(
    table: Table, numbers: Coordinate, expected: Expected, unserved: bool, log: Log
) -> Coordinate:
    """Numbers are read as times where nothing else can be meant. Where it is in doubt, the user is told."""
    name, values, cycle = numbers.name, np.asarray(numbers.values), expected.cycle
    guess = coded.recognise(values)
    if guess is None or (expected.axis is not None and not expected.counts_in):
        return numbers
    low, middle, high = np.quantile(values[~numbers.missing][:: max(1, len(values) // 5000)], [0, 0.5, 1])
    ends = expected.numeric_ends
    if guess.layout == "%H%M" and expected.counts_in in ("minutes", "seconds") and not expected.periodic:
        guess = _of_a_game_clock(guess, low, high, expected)
    # A range or a period in the column's own numbers asks for those numbers.
    in_range = (
        ends is not None and not expected.periodic and ends[0] <= middle <= ends[1] and not expected.axis
    )
    in_one_cycle = (
        cycle is not None and guess.has_gaps and cycle > (high - low) / 2 and not expected.counts_in
    )
    as_numbers = in_range or in_one_cycle
    wants_times = (
        (unserved and bool(expected.counts_in or expected.zone))
        or expected.middle_year is not None
        or (
            guess.is_of_day
            and (cycle == 24 or (expected.periodic and cycle is None) or bool(ends and ends[1] <= 24))
        )
    )
    if guess.sure and not as_numbers and (wants_times or (guess.has_gaps and not guess.is_of_day)):
        log.notes.append(f"Column {name!r} is read as {guess.name} (data.date_format={guess.layout}).")
        return decoded(table, numbers, expected.counts_in, expected.spelling(guess.layout), log)
    is_misfolded = expected.periodic and cycle not in guess.cycles
    message = (
        f"Column {name!r} looks like {guess.name}, but is read as plain numbers"
        + (f", which are folded every {cycle:g}" if is_misfolded and cycle else "")
        + f". To read it as times, set {setting('date_format', guess.layout)}"
        + (
            ", and give the period's unit in data.time_unit."
            if expected.periodic and not expected.unit
            else "."
        )
    )
    if guess.has_gaps or wants_times or (is_misfolded and (guess.sure or cycle == 24)):
        log.warnings.append(message)
    elif guess.sure or re.search("^t$|time|date|day", name.casefold()):
        log.notes.append(message)
    return numbers


def _of_a_game_clock(as_hours: coded.Guess, low: float, high: float, expected: Expected) -> coded.Guess:
    """1142 may be minutes and seconds too. A range shows which."""
    as_minutes, ends = (
        replace(as_hours, layout="%M%S", name="minutes and seconds written as MMSS"),
        expected.numeric_ends,
    )
    if ends is not None:
        minutes = ends[1] * MICROSECONDS[str(expected.counts_in)] / MICROSECONDS["minutes"]
        return as_minutes if high // 100 <= minutes < 30 * (high // 100) else as_hours
    return (
        replace(as_minutes, sure=False) if low < 100 and np.ceil(high / 100) in _PERIODS_OF_PLAY else as_hours
    )


def _dated_if_expected(coordinate: Coordinate, expected: Expected) -> Coordinate:
    """An axis of dates takes a pattern's times of day, as the models and configs of version 0.1 have it."""
    clock = expected.axis and expected.axis.clock
    on_that_day = (clock and clock.wall) or expected.middle_year == 1900
    if on_that_day and coordinate.unit and coordinate.spelling.layout:
        return on_patterns_day(coordinate)
    return coordinate
