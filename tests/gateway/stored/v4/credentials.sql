PRAGMA application_id = 0;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE logins (name TEXT PRIMARY KEY, password TEXT);
INSERT INTO "logins" VALUES('gateway','6aa036eda0925c4c2fbc2e4916307fd0');
INSERT INTO "logins" VALUES('node.node1','5aec672b777126317c4f3755edc47fd8');
COMMIT;
