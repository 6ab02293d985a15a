-- Bulky tables share one key: the run's number shifted left by 42 bits, plus a count within the
-- run (for samples, ticks of 10 µs). So a run's rows lie together and need no second index.

-- How stored counts become columns. Each row has a table `raw_<id>` that holds the samples.
CREATE TABLE layouts (
    id INTEGER PRIMARY KEY,
    layout TEXT NOT NULL UNIQUE
);

CREATE TABLE run_rows (
    run INTEGER PRIMARY KEY AUTOINCREMENT,
    layout INTEGER NOT NULL,
    origin TEXT NOT NULL,
    started_utc TEXT NOT NULL,
    rig TEXT NOT NULL,
    programme TEXT NOT NULL,
    specimen TEXT NOT NULL,
    operator TEXT NOT NULL,
    version TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    stroke_zero_mm REAL NOT NULL,
    -- The boot in which the run began, and that boot's clock at the run's time zero.
    boot TEXT NOT NULL,
    boot_time_s REAL NOT NULL,
    state TEXT NOT NULL DEFAULT 'running',
    -- Set as soon as it is decided, so that a crash while unloading cannot hide the first cause.
    outcome TEXT,
    cause TEXT,
    message TEXT,
    cycles INTEGER NOT NULL DEFAULT 0,
    valid_cycles INTEGER NOT NULL DEFAULT 0,
    samples INTEGER NOT NULL DEFAULT 0,
    duration_s REAL NOT NULL DEFAULT 0,
    paused_s REAL NOT NULL DEFAULT 0,
    lost_s REAL NOT NULL DEFAULT 0,
    checkpoint TEXT
);

-- A run's own copies of its rig file, programme, load histories and parameters.
CREATE TABLE files (
    run INTEGER NOT NULL,
    role TEXT NOT NULL,
    name TEXT NOT NULL,
    text TEXT NOT NULL
);

CREATE TABLE event_rows (
    id INTEGER PRIMARY KEY,
    -- Null for what happened outside any run.
    run INTEGER,
    time_s REAL NOT NULL,
    utc TEXT NOT NULL,
    kind TEXT NOT NULL,
    cause TEXT,
    message TEXT NOT NULL,
    operator TEXT,
    data TEXT,
    raised INTEGER NOT NULL
);
CREATE INDEX events_by_run ON event_rows (run, time_s);
CREATE INDEX events_raised ON event_rows (id) WHERE raised;

-- Whole numbers in fine units take half the space of floats.
CREATE TABLE cycle_rows (
    id INTEGER PRIMARY KEY,
    start_tick INTEGER NOT NULL,
    ticks INTEGER NOT NULL,
    valid INTEGER NOT NULL,
    force_min_mN INTEGER,
    force_max_mN INTEGER,
    stroke_min_nm INTEGER,
    stroke_max_nm INTEGER,
    torque_min_Nmm INTEGER,
    torque_max_Nmm INTEGER,
    temperature_min_mC INTEGER,
    temperature_max_mC INTEGER,
    stiffness_N_per_m INTEGER,
    energy_mJ INTEGER
);

-- One row whenever any of these changes.
CREATE TABLE state_rows (
    id INTEGER PRIMARY KEY,
    step INTEGER,
    mode TEXT,
    paused INTEGER NOT NULL,
    flags INTEGER NOT NULL,
    known_flags INTEGER NOT NULL,
    outputs INTEGER NOT NULL
);

-- Each column's least and greatest value in 2^shift ticks, as pairs of little-endian floats.
CREATE TABLE envelopes (
    shift INTEGER NOT NULL,
    id INTEGER NOT NULL,
    extremes BLOB NOT NULL,
    PRIMARY KEY (shift, id)
) WITHOUT ROWID;

CREATE TABLE outbox (
    id INTEGER NOT NULL,
    recipient TEXT NOT NULL,
    alert TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT,
    delivered INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (id, recipient)
);

CREATE VIEW runs AS
SELECT run, state,
    CASE WHEN state IN ('finished', 'interrupted') THEN outcome END AS outcome,
    CASE WHEN state IN ('finished', 'interrupted') THEN cause END AS cause,
    cycles, valid_cycles, samples, duration_s, paused_s, simulated, lost_s, message,
    started_utc, origin, rig, programme, specimen, operator, version, stroke_zero_mm
FROM run_rows;

CREATE VIEW events AS
SELECT run, time_s, utc, kind, cause, message, operator, data, raised FROM event_rows;

CREATE VIEW cycles AS
SELECT run, id - (run << 42) AS cycle,
    start_tick / 1e5 AS start_s, (start_tick + ticks) / 1e5 AS end_s, valid,
    force_min_mN / 1e6 AS force_min_kN, force_max_mN / 1e6 AS force_max_kN,
    stroke_min_nm / 1e6 AS stroke_min_mm, stroke_max_nm / 1e6 AS stroke_max_mm,
    torque_min_Nmm / 1e6 AS torque_min_kNm, torque_max_Nmm / 1e6 AS torque_max_kNm,
    temperature_min_mC / 1e3 AS temperature_min_C, temperature_max_mC / 1e3 AS temperature_max_C,
    stiffness_N_per_m / 1e6 AS stiffness_kN_per_mm, energy_mJ / 1e3 AS energy_J
FROM run_rows CROSS JOIN cycle_rows ON id >= run << 42 AND id < (run + 1) << 42;

CREATE VIEW states AS
SELECT run, (id - (run << 42)) / 1e5 AS time_s, step, mode, paused, flags, known_flags, outputs
FROM run_rows CROSS JOIN state_rows ON id >= run << 42 AND id < (run + 1) << 42;
