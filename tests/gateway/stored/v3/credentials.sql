PRAGMA application_id = 0;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE logins (name TEXT PRIMARY KEY, password TEXT);
INSERT INTO "logins" VALUES('gateway','c3f077b5a1cc9c38429ab48efac60338');
INSERT INTO "logins" VALUES('node.node1','bcbc423f96d0220a5d3251f661cc0f85');
COMMIT;
