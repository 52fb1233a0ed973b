PRAGMA application_id = 1869505644;
PRAGMA user_version = 4;
BEGIN TRANSACTION;
CREATE TABLE announced (topic TEXT PRIMARY KEY, dropped INTEGER);
CREATE TABLE boots (
        id INTEGER PRIMARY KEY, node TEXT NOT NULL, boot TEXT NOT NULL,
        started INTEGER NOT NULL,  -- Unix time at uptime 0
        UNIQUE (node, boot)
    );
INSERT INTO "boots" VALUES(1,'node1','7',1736121600);
CREATE TABLE choices (zone TEXT PRIMARY KEY, chosen TEXT NOT NULL);
INSERT INTO "choices" VALUES('living','{"setpoint":20.5,"replaced_setpoint":21.0,"schedule":null,"replaced_schedule":null,"off":false,"boost":null,"away":null,"boost_ended":null,"rest_ended":null}');
CREATE TABLE commissioning (step TEXT PRIMARY KEY, record TEXT NOT NULL);
INSERT INTO "commissioning" VALUES('pressure','{"tests": [{"medium": "water", "pressure": 5.0, "hours": 24.0, "drop": 0.1, "leaks": false, "who": "Fitter", "day": "2025-01-06", "remarks": null, "min_pressure": 4.0, "max_pressure": 6.0, "min_hours": 2.0, "max_drop": 0.2, "objections": []}], "state": "passed", "summary": "Held 5 bar of water for 24 h, with a drop of 0.1 bar.", "updated": 1736125800}');
CREATE TABLE days (
    zone INTEGER NOT NULL REFERENCES zones, start INTEGER NOT NULL, seconds INTEGER, moment INTEGER,
    counted_s INTEGER, metered_s INTEGER, estimated INTEGER, metered INTEGER, bought INTEGER,
    air_sum INTEGER, air_s INTEGER, floor_sum INTEGER, floor_s INTEGER, setpoint_sum INTEGER, setpoint_s INTEGER,
    valve_sum INTEGER, valve_s INTEGER, supply_sum INTEGER, supply_s INTEGER, return_sum INTEGER, return_s INTEGER,
    outdoor_sum INTEGER, outdoor_s INTEGER, heat_sum INTEGER, heat_s INTEGER
, cost REAL, unpriced INTEGER, PRIMARY KEY (zone, start)) WITHOUT ROWID;
INSERT INTO "days" VALUES(1,1736118000,4200,23940000,4200,4200,0,4547767,1270803,8820000,4200,10920000,4200,8820000,4200,1680000,4200,13860000,4200,11760000,4200,840000,4200,1050000,4200,0.10590025,0);
INSERT INTO "days" VALUES(2,1736118000,4200,23940000,4200,4200,0,1263269,353001,9240000,4200,10920000,4200,9240000,4200,1680000,4200,13860000,4200,11760000,4200,840000,4200,1050000,4200,0.02941675,0);
CREATE TABLE findings (
        id INTEGER PRIMARY KEY, code TEXT NOT NULL, zone TEXT, subject TEXT,
        raised INTEGER NOT NULL, cleared INTEGER, severity TEXT NOT NULL, message TEXT NOT NULL,
        advice TEXT,  -- only where it is not the code's usual one
        stated INTEGER NOT NULL,  -- when the severity, the words and the evidence were last set
        evidence TEXT NOT NULL,  -- `Evidence` in verdicts.py, as JSON
        clear_after INTEGER NOT NULL,
        kwh_per_day REAL, cost_per_day REAL, kwh REAL, cost REAL,
        acknowledged INTEGER NOT NULL DEFAULT 0, snoozed_until INTEGER, wakings INTEGER NOT NULL DEFAULT 0
    , wording TEXT, times INTEGER NOT NULL DEFAULT 1, recurred INTEGER, cause INTEGER);
INSERT INTO "findings" VALUES(1,'sensor_lost','living','floor',1736125500,NULL,'warning','The floor probe in living has stopped giving usable readings. Heating carries on without it.',NULL,1736125500,'{"since": 1736125500, "zones": ["living"], "roles": ["floor"]}',600,NULL,NULL,NULL,NULL,0,NULL,0,'{"message": {"key": "of_room", "parameters": {"sensor": {"key": "floor", "parameters": {}}, "zone": "living"}}}',1,NULL,NULL);
CREATE TABLE former_names (former TEXT PRIMARY KEY, zone TEXT NOT NULL);
CREATE TABLE heat_references (
        zone TEXT PRIMARY KEY, basis TEXT NOT NULL, time INTEGER NOT NULL, memory TEXT NOT NULL
    );
CREATE TABLE hours (
    zone INTEGER NOT NULL REFERENCES zones, start INTEGER NOT NULL, seconds INTEGER, moment INTEGER,
    counted_s INTEGER, metered_s INTEGER, estimated INTEGER, metered INTEGER, bought INTEGER,
    air_sum INTEGER, air_s INTEGER, floor_sum INTEGER, floor_s INTEGER, setpoint_sum INTEGER, setpoint_s INTEGER,
    valve_sum INTEGER, valve_s INTEGER, supply_sum INTEGER, supply_s INTEGER, return_sum INTEGER, return_s INTEGER,
    outdoor_sum INTEGER, outdoor_s INTEGER, heat_sum INTEGER, heat_s INTEGER
, PRIMARY KEY (zone, start)) WITHOUT ROWID;
INSERT INTO "hours" VALUES(1,1736121600,3600,6480000,3600,3600,0,3898086,1089260,7560000,3600,9360000,3600,7560000,3600,1440000,3600,11880000,3600,10080000,3600,720000,3600,900000,3600);
INSERT INTO "hours" VALUES(1,1736125200,600,180000,600,600,0,649681,181543,1260000,600,1560000,600,1260000,600,240000,600,1980000,600,1680000,600,120000,600,150000,600);
INSERT INTO "hours" VALUES(2,1736121600,3600,6480000,3600,3600,0,1082802,302572,7920000,3600,9360000,3600,7920000,3600,1440000,3600,11880000,3600,10080000,3600,720000,3600,900000,3600);
INSERT INTO "hours" VALUES(2,1736125200,600,180000,600,600,0,180467,50429,1320000,600,1560000,600,1320000,600,240000,600,1980000,600,1680000,600,120000,600,150000,600);
CREATE TABLE imported_stretches (  -- the unbroken times that an import filled, which outlive its samples
        import INTEGER NOT NULL REFERENCES imports, zone INTEGER NOT NULL REFERENCES zones,
        start INTEGER NOT NULL, end INTEGER NOT NULL, PRIMARY KEY (import, zone, start)
    ) WITHOUT ROWID;
CREATE TABLE imports (
        id INTEGER PRIMARY KEY, boot INTEGER NOT NULL REFERENCES boots,
        files TEXT,  -- NULL for one made before this table, whose stretches lack what had expired by then
        undone INTEGER
    );
CREATE TABLE last_forecast (
        id INTEGER PRIMARY KEY CHECK (id = 1), place TEXT NOT NULL, fetched INTEGER NOT NULL, forecast TEXT NOT NULL
    );
CREATE TABLE loop_flows (
        id INTEGER PRIMARY KEY, zone TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER,
        fault TEXT, share REAL NOT NULL, follows TEXT
    );
CREATE TABLE mirror (target TEXT PRIMARY KEY, position TEXT NOT NULL);
CREATE TABLE models (
        id INTEGER PRIMARY KEY, zone TEXT NOT NULL, created INTEGER NOT NULL,
        origin TEXT NOT NULL,  -- 'build-up' or 'calibration'
        basis TEXT NOT NULL,  -- digest of what the site file said about the zone's construction
        adopted INTEGER NOT NULL, pinned INTEGER NOT NULL DEFAULT 0, model TEXT NOT NULL,
        fit TEXT  -- the calibration's summary
    );
INSERT INTO "models" VALUES(1,'living',1736121600,'build-up','64ff119a933ad835',1,0,'{"version": 1, "area": 36.0, "floor": {"core_capacity": 83714.9033484636, "top_capacity": 62611.459962567125, "deep_capacity": 1972.4277346532108, "cover": 0.07157526131295794, "up": 0.05039769816241024, "down": 1.9694241257302472, "under": 1.8574625686354356, "water_resistance": 0.052888605678732103, "probe_position": 0.07777777777777778, "lift": 0.0}, "flow": 0.12, "air_capacity": 18000.0, "mass_capacity": 160000.0, "convection": 3.0, "radiation": 5.5, "air_to_mass": 7.0, "air_loss": 0.72, "mass_loss": 0.48, "below_temperature": 10.0, "below_outdoor_share": 0.0, "aperture": [0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02], "gains": [2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5], "diffuse_aperture": 0.04, "usual_sun": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "usual_swing": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "sun_to_air": 0.15, "sun_to_floor": 0.5, "heat_to_air": 0.0, "supply_at_zero": 32.0, "supply_slope": 0.5, "drive": "water", "noise": {"air": 1.5, "floor": 3.0, "mass": 1.5, "drift": 1.5, "drift_time": 86400.0}, "sky": {"latitude": 50.8, "longitude": 4.4, "time": 0.0}}',NULL);
INSERT INTO "models" VALUES(2,'bath',1736121600,'build-up','ef976ec6e5d02f0b',1,1,'{"version": 1, "area": 10.0, "floor": {"core_capacity": 83714.9033484636, "top_capacity": 62611.459962567125, "deep_capacity": 1972.4277346532108, "cover": 0.07157526131295794, "up": 0.05039769816241024, "down": 1.9694241257302472, "under": 1.8574625686354356, "water_resistance": 0.052888605678732103, "probe_position": 0.07777777777777778, "lift": 0.0}, "flow": 0.12, "air_capacity": 18000.0, "mass_capacity": 160000.0, "convection": 3.0, "radiation": 5.5, "air_to_mass": 7.0, "air_loss": 0.72, "mass_loss": 0.48, "below_temperature": 10.0, "below_outdoor_share": 0.0, "aperture": [0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02], "gains": [2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5], "diffuse_aperture": 0.04, "usual_sun": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "usual_swing": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "sun_to_air": 0.15, "sun_to_floor": 0.5, "heat_to_air": 0.0, "supply_at_zero": 32.0, "supply_slope": 0.5, "drive": "water", "noise": {"air": 1.5, "floor": 3.0, "mass": 1.5, "drift": 1.5, "drift_time": 86400.0}, "sky": {"latitude": 50.8, "longitude": 4.4, "time": 0.0}}',NULL);
CREATE TABLE notified (  -- what each target has been told of a finding, until it has been told of its end
        target TEXT NOT NULL, finding INTEGER NOT NULL REFERENCES findings,
        severity TEXT, wakings INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (target, finding)
    );
CREATE TABLE prices (start INTEGER PRIMARY KEY, currency TEXT NOT NULL, price REAL NOT NULL);
INSERT INTO "prices" VALUES(1736121600,'EUR',0.3);
INSERT INTO "prices" VALUES(1736122500,'EUR',0.3);
INSERT INTO "prices" VALUES(1736123400,'EUR',0.3);
INSERT INTO "prices" VALUES(1736124300,'EUR',0.3);
INSERT INTO "prices" VALUES(1736125200,'EUR',0.3);
INSERT INTO "prices" VALUES(1736126100,'EUR',0.3);
INSERT INTO "prices" VALUES(1736127000,'EUR',0.3);
INSERT INTO "prices" VALUES(1736127900,'EUR',0.3);
CREATE TABLE pruned (horizon INTEGER NOT NULL, counted INTEGER NOT NULL);
INSERT INTO "pruned" VALUES(0,0);
CREATE TABLE pruned_readings (  -- the times of the first and last of each unbroken stretch that was removed
        -- The key's columns lead, or the integrity check of SQLite 3.40 reports a NULL that is not there.
        zone INTEGER NOT NULL REFERENCES zones, last INTEGER NOT NULL, first INTEGER NOT NULL, PRIMARY KEY (zone, last)
    ) WITHOUT ROWID;
CREATE TABLE readings (
        zone INTEGER NOT NULL REFERENCES zones, time INTEGER NOT NULL, sample INTEGER NOT NULL REFERENCES samples,
        air INTEGER, floor INTEGER, "return" INTEGER, surface INTEGER, setpoint INTEGER,
        valve INTEGER, opening INTEGER, heat INTEGER,
        reason INTEGER, lost INTEGER NOT NULL, rejected INTEGER NOT NULL,
        PRIMARY KEY (zone, time, sample)
    ) WITHOUT ROWID;
INSERT INTO "readings" VALUES(1,1736121900,1,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736122200,2,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736122500,3,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736122800,4,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736123100,5,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736123400,6,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736123700,7,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736124000,8,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736124300,9,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736124600,10,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736124900,11,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736125200,12,2100,2600,2800,2400,2100,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(1,1736125500,13,2100,2600,2800,2400,2100,400,300,250,1,2,0);
INSERT INTO "readings" VALUES(1,1736125800,14,2100,2600,2800,2400,2100,400,300,250,1,2,0);
INSERT INTO "readings" VALUES(2,1736121900,1,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736122200,2,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736122500,3,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736122800,4,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736123100,5,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736123400,6,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736123700,7,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736124000,8,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736124300,9,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736124600,10,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736124900,11,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736125200,12,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736125500,13,2200,2600,2800,2400,2200,400,300,250,1,0,0);
INSERT INTO "readings" VALUES(2,1736125800,14,2200,2600,2800,2400,2200,400,300,250,1,0,0);
CREATE TABLE rolled_up (sample INTEGER NOT NULL, basis TEXT NOT NULL, pricing TEXT NOT NULL);
INSERT INTO "rolled_up" VALUES(14,'169f7f0a289ed167','d74c61ca88185bcc');
CREATE TABLE samples (
        id INTEGER PRIMARY KEY, boot INTEGER NOT NULL REFERENCES boots, seq INTEGER NOT NULL,
        time INTEGER NOT NULL, span INTEGER NOT NULL,
        outdoor INTEGER, supply INTEGER, supply_set INTEGER, flow INTEGER, pump INTEGER, solar INTEGER,
        alarms INTEGER NOT NULL, lost INTEGER NOT NULL, forecast INTEGER, doubted_outdoor INTEGER,
        UNIQUE (boot, seq)
    );
INSERT INTO "samples" VALUES(1,1,1,1736121900,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(2,1,2,1736122200,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(3,1,3,1736122500,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(4,1,4,1736122800,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(5,1,5,1736123100,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(6,1,6,1736123400,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(7,1,7,1736123700,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(8,1,8,1736124000,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(9,1,9,1736124300,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(10,1,10,1736124600,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(11,1,11,1736124900,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(12,1,12,1736125200,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(13,1,13,1736125500,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
INSERT INTO "samples" VALUES(14,1,14,1736125800,300,200,3300,NULL,400,1000,NULL,0,0,NULL,NULL);
CREATE TABLE thinning (  -- totals over the samples that a node merged before it could send them
        node TEXT PRIMARY KEY, samples INTEGER NOT NULL, originals INTEGER NOT NULL,
        longest_span INTEGER NOT NULL, last INTEGER NOT NULL
    );
CREATE TABLE unreadable_samples (
        node TEXT NOT NULL, boot TEXT NOT NULL, seq INTEGER NOT NULL, received INTEGER NOT NULL, payload BLOB NOT NULL,
        PRIMARY KEY (node, boot, seq)
    );
CREATE TABLE unsettled (time INTEGER PRIMARY KEY);
CREATE TABLE zones (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
INSERT INTO "zones" VALUES(1,'living');
INSERT INTO "zones" VALUES(2,'bath');
CREATE INDEX models_by_zone ON models (zone, basis);
CREATE TRIGGER new_price AFTER INSERT ON prices BEGIN INSERT OR IGNORE INTO unsettled VALUES (new.start); END;
CREATE INDEX open_findings ON findings (id) WHERE cleared IS NULL;
CREATE INDEX cleared_findings ON findings (cleared) WHERE cleared IS NOT NULL;
COMMIT;
