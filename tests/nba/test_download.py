"""The download, through the real nba_api client, against a mock of the service on loopback."""

import json
import threading
from collections import Counter
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlparse

import numpy as np
import pandas as pd
import pytest
from nba_api.stats.endpoints import LeagueDashPlayerStats, ShotChartDetail
from nba_api.stats.library.http import NBAStatsHTTP
from nba_api.stats.static.teams import get_teams

from experiments.nba import download as module
from experiments.nba.download import Download
from experiments.nba.season import check_totals
from mpppfw import InputError

SEASON, ROW_LIMIT = "2024-25", 100


def _season():
    rng = np.random.default_rng(0)
    shots = pd.DataFrame(
        {
            "TEAM_ID": np.repeat([team["id"] for team in get_teams()], 10),
            "PLAYER_ID": rng.integers(1, 20, 300),  # so that players change teams
            "LOC_X": rng.integers(-250, 251, 300),
            "LOC_Y": rng.integers(-50, 400, 300),
            "SHOT_MADE_FLAG": rng.integers(0, 2, 300),
        }
    )
    players = shots.groupby("PLAYER_ID").size().reset_index(name="FGA").assign(MIN=100.5, PLAYER_NAME="Ž")
    return shots, players


SHOTS, PLAYERS = _season()


class Service(BaseHTTPRequestHandler):
    """It has both traps: made shots only unless asked for FGA, and replies cut short."""

    def do_GET(self):
        url = urlparse(self.path)
        query = dict(parse_qsl(url.query))
        self.server.requests.append(query)
        status, body = self.server.faults.pop(len(self.server.requests), None) or (
            200,
            self.reply(url, query),
        )
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def reply(self, url, query):
        if url.path == "/leaguedashplayerstats":
            endpoint, name, rows = LeagueDashPlayerStats, "LeagueDashPlayerStats", PLAYERS
        else:
            endpoint, name, rows = ShotChartDetail, "Shot_Chart_Detail", SHOTS
            if query["TeamID"] != "0":
                rows = rows[rows["TEAM_ID"] == int(query["TeamID"])]
            if query["ContextMeasure"] != "FGA":
                rows = rows[rows["SHOT_MADE_FLAG"] == 1]
        rows = rows.head(
            ROW_LIMIT if (query["Season"], query["SeasonType"]) == (SEASON, "Regular Season") else 0
        )
        sets = [
            {
                "name": key,
                "headers": headers,
                "rowSet": rows.reindex(columns=headers, fill_value=0).to_numpy(object).tolist()
                * (key == name),
            }
            for key, headers in endpoint.expected_data.items()
        ]
        return json.dumps({"resultSets": sets})

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def service(monkeypatch):
    server = HTTPServer(("127.0.0.1", 0), Service)
    server.requests, server.faults, server.pauses = [], {}, []
    monkeypatch.setattr(NBAStatsHTTP, "base_url", f"http://127.0.0.1:{server.server_port}/{{endpoint}}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("NBA_API_PROXY", raising=False)
    monkeypatch.setattr(module, "sleep", server.pauses.append)
    monkeypatch.setattr(module, "_ROW_LIMIT", ROW_LIMIT)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def download(tmp_path):
    return Download(SEASON, tmp_path, pause=1.0, attempts=3, timeout=30.0)


def test_gets_every_shot_with_pauses_and_asks_only_once(service, download):
    shots, players = download.shots(), download.players()
    pd.testing.assert_frame_equal(shots, SHOTS.drop(columns="TEAM_ID"))
    assert "each player's count agrees" in check_totals(shots, players)
    assert service.requests[-1]["PerMode"] == "Totals"
    assert service.pauses == [1.0] * 31

    pd.testing.assert_frame_equal(download.shots(), shots)
    assert len(service.requests) == 31


def test_retries_with_longer_pauses(service, download):
    service.faults.update({1: (429, "Too many requests"), 2: (500, '{"Message":"An error has occurred."}')})
    assert download.players()["FGA"].sum() == len(SHOTS)
    assert service.pauses == [1.0, 2.0, 4.0]


@pytest.mark.parametrize(
    "body",
    ["null", "", "[]", "7", '"busy"', '{"resultSets":null}', '{"resultSets":[]}', '{"resultSets":[null]}'],
)
def test_retries_a_reply_of_the_wrong_shape(service, download, body):
    service.faults[1] = 200, body
    assert download.players()["FGA"].sum() == len(SHOTS)
    assert len(service.requests) == 2


def test_gives_up_clearly_and_carries_on_later(service, download):
    service.faults.update(dict.fromkeys([3, 4, 5], (403, "{}")))
    with pytest.raises(InputError, match=r"3 attempts.*Run again"):
        download.shots()
    assert len(download.shots()) == len(SHOTS)
    assert sorted(Counter(query["TeamID"] for query in service.requests).values()) == [1] * 29 + [4]


def test_refuses_a_reply_that_was_cut_short(download, monkeypatch):
    monkeypatch.setattr(module, "_ROW_LIMIT", 10)
    with pytest.raises(InputError, match="cut it short"):
        download.shots()
    assert not list(download.cache.rglob("*.parquet"))


def test_an_unknown_season_is_explained_and_not_cached(download):
    unknown = replace(download, season="2024")
    with pytest.raises(InputError, match="written like 2024-25"):
        check_totals(unknown.shots(), unknown.players())
    assert not list(download.cache.rglob("*.parquet"))


@pytest.mark.parametrize(
    ("options", "message"), [({}, "Every shot was made"), ({"context_measure_simple": "FGA"}, "ask by team")]
)
def test_the_totals_catch_both_traps_in_a_users_own_download(options, message):
    reply = ShotChartDetail(team_id=0, player_id=0, season_nullable=SEASON, **options)
    with pytest.raises(InputError, match=message):
        check_totals(reply.shot_chart_detail.get_data_frame(), PLAYERS)


def test_a_few_missing_shots_are_counted_and_allowed():
    shots = pd.concat([SHOTS] * 10)
    assert "1 players differ, by 2 in all" in check_totals(
        shots.iloc[np.r_[1:300, 301:3000]], PLAYERS.assign(FGA=PLAYERS["FGA"] * 10)
    )
