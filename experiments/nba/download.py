"""A season's shots and minutes from NBA.com, through nba_api."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import sleep
from typing import Any

import pandas as pd

from mpppfw import InputError
from mpppfw.errors import import_extra

_ROW_LIMIT = 102_400  # where the service cuts a reply short, without saying so
_PLAYER_COLUMNS = ["PLAYER_ID", "PLAYER_NAME", "MIN", "FGA"]
_SHOT_COLUMNS = ["PLAYER_ID", "LOC_X", "LOC_Y", "SHOT_MADE_FLAG"]


@dataclass(frozen=True)
class Download:
    """Each reply is kept in `cache`, so a broken download carries on where it stopped."""

    season: str  # such as 2024-25
    cache: Path
    pause: float  # seconds before each request; it doubles with each failure
    attempts: int
    timeout: float

    def players(self) -> pd.DataFrame:
        """A row per player, with the season's minutes and field goal attempts."""
        endpoints = import_extra("nba_api.stats.endpoints", "nba", "Downloading a season")

        def request() -> Any:
            return endpoints.LeagueDashPlayerStats(
                season=self.season,
                season_type_all_star="Regular Season",
                per_mode_detailed="Totals",
                timeout=self.timeout,
            ).league_dash_player_stats

        return self._table("players", request, _PLAYER_COLUMNS)

    def shots(self) -> pd.DataFrame:
        """A row per shot. They are asked for by team, since the league's would pass the row limit."""
        teams = import_extra("nba_api.stats.static.teams", "nba", "Downloading a season").get_teams()
        tables = [self._team_shots(team["id"]) for team in teams]
        return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)

    def _team_shots(self, team: int) -> pd.DataFrame:
        endpoints = import_extra("nba_api.stats.endpoints", "nba", "Downloading a season")

        def request() -> Any:
            return endpoints.ShotChartDetail(
                team_id=team,
                player_id=0,  # all of them
                season_nullable=self.season,
                season_type_all_star="Regular Season",
                context_measure_simple="FGA",  # the default, PTS, leaves out every miss
                timeout=self.timeout,
            ).shot_chart_detail

        return self._table(f"shots-{team}", request, _SHOT_COLUMNS)

    def _table(self, name: str, request: Callable[[], Any], columns: list[str]) -> pd.DataFrame:
        path = self.cache / self.season / f"{name}.parquet"
        if not path.exists():
            table = self._fetch(name, request, columns)
            if len(table) >= _ROW_LIMIT:
                raise InputError(f"The reply for {name} has {len(table):,} rows, so NBA.com cut it short.")
            if table.empty:  # a team that did not exist yet, or a passing fault: ask again next time
                return table
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(".partial")
            table.to_parquet(partial)
            partial.replace(path)
        return pd.read_parquet(path)

    def _fetch(self, name: str, request: Callable[[], Any], columns: list[str]) -> pd.DataFrame:
        failure: Exception | None = None
        for attempt in range(self.attempts):
            sleep(self.pause * 2**attempt)
            try:
                return pd.DataFrame(request().get_data_frame()[columns])
            # nba_api ignores the HTTP status, so a refusal shows as whatever its body makes it raise.
            except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
                failure = error
        raise InputError(
            f"NBA.com gave no usable reply for {name} of {self.season} in {self.attempts} attempts "
            f"({failure!r}). Run again to carry on from {self.cache}, perhaps with a longer download.pause."
        ) from failure
