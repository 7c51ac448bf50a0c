"""A season's tables, checked against each other and read as events."""

from pathlib import Path

import pandas as pd

from experiments.nba.court import HALF_COURT
from mpppfw import Events, InputError, read_events

_TOLERANCE = 0.001  # the share of attempts by which two sources may differ: old seasons lack a few locations


def read_table(path: str, key: str, columns: list[str]) -> pd.DataFrame:
    """A CSV or Parquet file, named by the config key `key`, with at least these columns."""
    try:
        table = pd.read_parquet(path) if Path(path).suffix == ".parquet" else pd.read_csv(path)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {key}={path}: {error}") from error
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{key}={path} lacks {', '.join(missing)}. It needs {', '.join(columns)}.")
    return table


def check_totals(shots: pd.DataFrame, players: pd.DataFrame) -> str:
    """A sentence on how each player's shots agree with his attempts. It raises where they do not."""
    if shots.empty:
        raise InputError("There are no shots. A season is written like 2024-25.")
    if shots["SHOT_MADE_FLAG"].all():
        raise InputError(
            'Every shot was made. Ask nba_api for context_measure_simple="FGA" to get the misses.'
        )
    attempts = players.set_index("PLAYER_ID")["FGA"]
    gaps = attempts.sub(shots["PLAYER_ID"].value_counts(), fill_value=0).abs()
    totals = f"{len(shots):,} shots for {attempts.sum():,} attempts"
    if not gaps.any():
        return f"There are {totals}, and each player's count agrees."
    finding = (
        f"There are {totals}; the counts of {(gaps > 0).sum():,} players differ, by {gaps.sum():,.0f} in all."
    )
    if gaps.sum() > _TOLERANCE * attempts.sum():
        raise InputError(
            f"{finding} Both tables must cover the same games. A league-wide reply from NBA.com stops at "
            "102,400 rows, so ask by team; for a season in progress, delete download.cache."
        )
    return finding


def as_events(shots: pd.DataFrame, players: pd.DataFrame) -> Events:
    """The shots from the half court, with minutes played as the exposure."""
    return read_events(
        shots[["PLAYER_ID", "LOC_X", "LOC_Y", "SHOT_MADE_FLAG"]],
        subject="PLAYER_ID",
        coords=["LOC_X", "LOC_Y"],
        mark="SHOT_MADE_FLAG",
        subjects=players,
        exposure="MIN",
        name="PLAYER_NAME",
        domain=HALF_COURT,
        outside="drop",
    )
