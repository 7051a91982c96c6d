"""The tables of the history, and how a file of schema 1 gets them."""

import sqlite3

APPLICATION_ID = int.from_bytes(b"vtld")
SCHEMA_VERSION = 2

# `run` marks the rows that one start of a sensor wrote. `ran_h` is `running.seconds` at the time,
# in hours: a measure of a row's age that no clock can exaggerate.
_TABLES = """
CREATE TABLE places (
    id INTEGER PRIMARY KEY, node TEXT NOT NULL, sensor TEXT NOT NULL, origin TEXT NOT NULL,
    zone TEXT, place INTEGER NOT NULL
);
CREATE TABLE minutes (
    start INTEGER, place_id INTEGER, run INTEGER, ran_h INTEGER NOT NULL,
    present_s INTEGER NOT NULL, away_s INTEGER NOT NULL, moving_s INTEGER NOT NULL,
    pause_s INTEGER NOT NULL, heart_tenths INTEGER, respiration_tenths INTEGER,
    rmssd_tenths INTEGER, asleep_s INTEGER, PRIMARY KEY (start, place_id, run)
) WITHOUT ROWID;
CREATE TABLE stays (
    start INTEGER NOT NULL, end INTEGER NOT NULL, place_id INTEGER NOT NULL, run INTEGER,
    ran_h INTEGER NOT NULL, night INTEGER NOT NULL, own INTEGER NOT NULL,
    finished INTEGER NOT NULL, settled INTEGER NOT NULL, summary TEXT NOT NULL
);
CREATE INDEX unsettled ON stays (place_id) WHERE NOT settled;
CREATE TABLE checkpoints (
    node TEXT, sensor TEXT, origin TEXT, end INTEGER NOT NULL, ran_h INTEGER NOT NULL,
    state TEXT NOT NULL, PRIMARY KEY (node, sensor, origin)
);
CREATE TABLE erasures (sensor TEXT, before REAL NOT NULL, whole INTEGER NOT NULL);
CREATE TABLE running (seconds REAL NOT NULL);
INSERT INTO running VALUES (0);
"""
_SET_ASIDE_1 = """
ALTER TABLE minutes RENAME TO minutes_1; ALTER TABLE stays RENAME TO stays_1; DROP TABLE erasures;
"""
# Schema 1 named no node, so the first daemon with the sensor takes its rows. A stay under way ends
# where it was saved. Sleep was not judged, so a stay of three hours passes for a night.
_COPY_1 = """
CREATE TEMP TABLE simulated AS SELECT sensor, run, start, end FROM stays_1 WHERE simulated;
CREATE TEMP VIEW marked AS SELECT *, rowid AS row, iif(EXISTS (
    SELECT 1 FROM simulated AS s WHERE s.sensor = m.sensor
    AND (s.run = m.run OR (s.run IS NULL AND m.start BETWEEN s.start - 59 AND s.end))
), 'simulation', 'radar') AS origin FROM minutes_1 AS m;
INSERT INTO places (node, sensor, origin, place)
    SELECT '', sensor, origin, 1 FROM marked
    UNION SELECT '', sensor, iif(simulated, 'simulation', 'radar'), 1 FROM stays_1;
INSERT INTO minutes SELECT start, id, -row, 0, present_s, away_s, moving_s, pause_s,
    round(10 * heart_rate), round(10 * respiration_rate), round(10 * hrv_rmssd_ms), NULL
    FROM marked JOIN places USING (sensor, origin) ORDER BY start;
INSERT INTO stays SELECT start, end, id, NULL, 0, 0, 1, 1, 1, json_set(summary,
    '$.start', strftime('%Y-%m-%dT%H:%M:%S+00:00', start, 'unixepoch'),
    '$.end', strftime('%Y-%m-%dT%H:%M:%S+00:00', end, 'unixepoch'))
    FROM stays_1 JOIN places USING (sensor)
    WHERE summary NOT NULL AND origin = iif(simulated, 'simulation', 'radar')
    ORDER BY stays_1.rowid;
INSERT INTO stays SELECT start, end, place_id, run, ran_h, 1, own, finished, settled,
    json_set(summary, '$.date', date(end, 'unixepoch', 'localtime'))
    FROM stays WHERE json_extract(summary, '$.present_s') >= 10800;
DROP VIEW marked; DROP TABLE simulated; DROP TABLE minutes_1; DROP TABLE stays_1;
"""


def upgrade(connection: sqlite3.Connection) -> sqlite3.Connection:
    """All or nothing. The version is read under the lock, since another process may be first."""
    connection.execute("BEGIN IMMEDIATE")
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    script = {0: _TABLES, 1: _SET_ASIDE_1 + _TABLES + _COPY_1}.get(version, "")
    script += f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {SCHEMA_VERSION}"
    for statement in script.split(";"):
        connection.execute(statement)
    connection.execute("COMMIT")
    return connection
