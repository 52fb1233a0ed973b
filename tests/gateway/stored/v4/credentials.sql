PRAGMA application_id = 0;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE logins (name TEXT PRIMARY KEY, password TEXT);
INSERT INTO "logins" VALUES('gateway','c07219f62063ae17c3eca22ee3a38049');
INSERT INTO "logins" VALUES('node.node1','39813696bfa41e1ed8ffe9c633d9b8f1');
COMMIT;
