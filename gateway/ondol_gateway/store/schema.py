"""The schema, as the steps that build it. A file's `user_version` is the number of steps it has had.

Only ever append: a released step has already run on somebody's history.
"""

APPLICATION_ID = 0x6F6E646C  # "ondl"

# What `hours` and `days` hold for a zone. rollups.py explains them.
_TOTALS = """
    zone INTEGER NOT NULL REFERENCES zones, start INTEGER NOT NULL, seconds INTEGER, moment INTEGER,
    counted_s INTEGER, metered_s INTEGER, estimated INTEGER, metered INTEGER, bought INTEGER,
    air_sum INTEGER, air_s INTEGER, floor_sum INTEGER, floor_s INTEGER, setpoint_sum INTEGER, setpoint_s INTEGER,
    valve_sum INTEGER, valve_s INTEGER, supply_sum INTEGER, supply_s INTEGER, return_sum INTEGER, return_s INTEGER,
    outdoor_sum INTEGER, outdoor_s INTEGER, heat_sum INTEGER, heat_s INTEGER
"""

MIGRATIONS: tuple[str, ...] = (
    f"""
    CREATE TABLE zones (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE boots (
        id INTEGER PRIMARY KEY, node TEXT NOT NULL, boot TEXT NOT NULL,
        started INTEGER NOT NULL,  -- Unix time at uptime 0
        UNIQUE (node, boot)
    );
    -- Measurements are whole numbers, which SQLite packs into two bytes where a float takes eight.
    -- SCALES in samples.py has their factors.
    CREATE TABLE samples (
        id INTEGER PRIMARY KEY, boot INTEGER NOT NULL REFERENCES boots, seq INTEGER NOT NULL,
        time INTEGER NOT NULL, span INTEGER NOT NULL,
        outdoor INTEGER, supply INTEGER, supply_set INTEGER, flow INTEGER, pump INTEGER, solar INTEGER,
        alarms INTEGER NOT NULL, lost INTEGER NOT NULL,
        UNIQUE (boot, seq)
    );
    -- The sample is part of the key because a clock that steps back gives two samples one time.
    CREATE TABLE readings (
        zone INTEGER NOT NULL REFERENCES zones, time INTEGER NOT NULL, sample INTEGER NOT NULL REFERENCES samples,
        air INTEGER, floor INTEGER, "return" INTEGER, surface INTEGER, setpoint INTEGER,
        valve INTEGER, opening INTEGER, heat INTEGER,
        reason INTEGER, lost INTEGER NOT NULL, rejected INTEGER NOT NULL,
        PRIMARY KEY (zone, time, sample)
    ) WITHOUT ROWID;
    CREATE TABLE thinning (  -- totals over the samples that a node merged before it could send them
        node TEXT PRIMARY KEY, samples INTEGER NOT NULL, originals INTEGER NOT NULL,
        longest_span INTEGER NOT NULL, last INTEGER NOT NULL
    );
    CREATE TABLE unreadable_samples (
        node TEXT NOT NULL, boot TEXT NOT NULL, seq INTEGER NOT NULL, received INTEGER NOT NULL, payload BLOB NOT NULL,
        PRIMARY KEY (node, boot, seq)
    );
    CREATE TABLE models (
        id INTEGER PRIMARY KEY, zone TEXT NOT NULL, created INTEGER NOT NULL,
        origin TEXT NOT NULL,  -- 'build-up' or 'calibration'
        basis TEXT NOT NULL,  -- digest of what the site file said about the zone's construction
        adopted INTEGER NOT NULL, pinned INTEGER NOT NULL DEFAULT 0, model TEXT NOT NULL,
        fit TEXT  -- the calibration's summary
    );
    CREATE INDEX models_by_zone ON models (zone, basis);
    -- Per kWh, for the quarter of an hour from `start`.
    CREATE TABLE prices (start INTEGER PRIMARY KEY, currency TEXT NOT NULL, price REAL NOT NULL);
    CREATE TABLE hours ({_TOTALS}, PRIMARY KEY (zone, start)) WITHOUT ROWID;
    CREATE TABLE days ({_TOTALS}, cost REAL, unpriced INTEGER, PRIMARY KEY (zone, start)) WITHOUT ROWID;
    CREATE TABLE rolled_up (sample INTEGER NOT NULL, basis TEXT NOT NULL, pricing TEXT NOT NULL);
    INSERT INTO rolled_up VALUES (0, '', '');
    -- Up to `horizon` only the totals are whole. Before it, they hold the samples up to `counted` for good.
    CREATE TABLE pruned (horizon INTEGER NOT NULL, counted INTEGER NOT NULL);
    INSERT INTO pruned VALUES (0, 0);
    CREATE TABLE pruned_readings (  -- the times of the first and last of each unbroken stretch that was removed
        -- The key's columns lead, or the integrity check of SQLite 3.40 reports a NULL that is not there.
        zone INTEGER NOT NULL REFERENCES zones, last INTEGER NOT NULL, first INTEGER NOT NULL, PRIMARY KEY (zone, last)
    ) WITHOUT ROWID;
    CREATE TABLE unsettled (time INTEGER PRIMARY KEY);  -- times whose day is behind its hours or its prices
    CREATE TRIGGER new_price AFTER INSERT ON prices BEGIN INSERT OR IGNORE INTO unsettled VALUES (new.start); END;
    CREATE TABLE last_forecast (
        id INTEGER PRIMARY KEY CHECK (id = 1), place TEXT NOT NULL, fetched INTEGER NOT NULL, forecast TEXT NOT NULL
    );
    CREATE TABLE findings (
        id INTEGER PRIMARY KEY, code TEXT NOT NULL, zone TEXT, subject TEXT,
        raised INTEGER NOT NULL, cleared INTEGER, severity TEXT NOT NULL, message TEXT NOT NULL,
        advice TEXT,  -- only where it is not the code's usual one
        stated INTEGER NOT NULL,  -- when the severity, the words and the evidence were last set
        evidence TEXT NOT NULL,  -- `Evidence` in verdicts.py, as JSON
        clear_after INTEGER NOT NULL,
        kwh_per_day REAL, cost_per_day REAL, kwh REAL, cost REAL,
        acknowledged INTEGER NOT NULL DEFAULT 0, snoozed_until INTEGER, wakings INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX open_findings ON findings (id) WHERE cleared IS NULL;
    CREATE INDEX cleared_findings ON findings (cleared) WHERE cleared IS NOT NULL;
    CREATE TABLE notified (  -- what each target has been told of a finding, until it has been told of its end
        target TEXT NOT NULL, finding INTEGER NOT NULL REFERENCES findings,
        severity TEXT, wakings INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (target, finding)
    );
    -- What each room's heat loss is held against: `Memory` in findings/heat_loss/rise.py, as JSON, at `time`.
    CREATE TABLE heat_references (
        zone TEXT PRIMARY KEY, basis TEXT NOT NULL, time INTEGER NOT NULL, memory TEXT NOT NULL
    );
    CREATE TABLE mirror (target TEXT PRIMARY KEY, position TEXT NOT NULL);  -- `Cursor` in influx/cursor.py, as JSON
    CREATE TABLE announced (topic TEXT PRIMARY KEY, dropped INTEGER);  -- `Ledger` in home_assistant/ledger.py
    CREATE TABLE commissioning (step TEXT PRIMARY KEY, record TEXT NOT NULL);  -- `Step.record`, as JSON
    CREATE TABLE choices (zone TEXT PRIMARY KEY, chosen TEXT NOT NULL);  -- `Chosen` in choices.py, as JSON
    """,
    """
    -- The samples of an import are those of its boot, and its models those created when that started.
    CREATE TABLE imports (
        id INTEGER PRIMARY KEY, boot INTEGER NOT NULL REFERENCES boots,
        files TEXT,  -- NULL for one made before this table, whose stretches lack what had expired by then
        undone INTEGER
    );
    CREATE TABLE imported_stretches (  -- the unbroken times that an import filled, which outlive its samples
        import INTEGER NOT NULL REFERENCES imports, zone INTEGER NOT NULL REFERENCES zones,
        start INTEGER NOT NULL, end INTEGER NOT NULL, PRIMARY KEY (import, zone, start)
    ) WITHOUT ROWID;
    INSERT INTO imports (boot) SELECT id FROM boots WHERE node = '(imported)' ORDER BY id;
    INSERT INTO imported_stretches
    SELECT import, zone, min(time - span), max(time) FROM (
        -- Along an unbroken stretch, the time rises by exactly the spans.
        SELECT i.id AS import, r.zone, s.time, s.span,
            s.time - sum(s.span) OVER (PARTITION BY i.id, r.zone ORDER BY s.time) AS stretch
        FROM imports i CROSS JOIN samples s CROSS JOIN zones z CROSS JOIN readings r
        WHERE s.boot = i.boot AND r.zone = z.id AND r.time = s.time AND r.sample = s.id
    ) GROUP BY import, zone, stretch;
    """,
    """
    -- The key and parameters of `message` and `advice`, as JSON: see findings/wording.py. Without it, those stand.
    ALTER TABLE findings ADD COLUMN wording TEXT;
    -- A node may still hold samples under a name that `ondol rename` has replaced.
    CREATE TABLE former_names (former TEXT PRIMARY KEY, zone TEXT NOT NULL);
    """,
    """
    ALTER TABLE findings ADD COLUMN times INTEGER NOT NULL DEFAULT 1;  -- how often it has been raised
    ALTER TABLE findings ADD COLUMN recurred INTEGER;  -- when it was last raised, if more than once
    ALTER TABLE findings ADD COLUMN cause INTEGER;  -- the id of the finding that explains it
    ALTER TABLE samples ADD COLUMN forecast INTEGER;  -- of the outdoor temperature
    ALTER TABLE samples ADD COLUMN doubted_outdoor INTEGER;  -- a distrusted sensor's; `outdoor` is then the forecast
    -- Where and when water did not flow as designed and told: `LoopFlow` in loop_flows.py. The totals follow it.
    CREATE TABLE loop_flows (
        id INTEGER PRIMARY KEY, zone TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER,
        fault TEXT, share REAL NOT NULL, follows TEXT
    );
    """,
)
