"""What has arrived from a node, for `doctor` and for the fault campaign."""

from sqlite3 import Connection


def last_sample_time(db: Connection, node: str | None = None) -> int | None:
    """The time of the sample stored last, or of the last one of a node's latest boot."""
    if node is None:
        rows = db.execute("SELECT time FROM samples ORDER BY id DESC LIMIT 1")
    else:
        boot = "SELECT max(id) FROM boots WHERE node = ? AND EXISTS (SELECT 1 FROM samples WHERE boot = boots.id)"
        rows = db.execute(f"SELECT time FROM samples WHERE boot = ({boot}) ORDER BY seq DESC LIMIT 1", (node,))
    return next((time for (time,) in rows), None)


def node_readings(db: Connection, node: str) -> list[tuple[str, int, int, str, int | None]]:
    """Rows of (boot, seq, span, zone, air as stored), for all of a node's readings."""
    return db.execute(
        "SELECT boots.boot, seq, span, zones.name, air FROM samples JOIN boots ON boots.id = samples.boot"
        " JOIN readings ON sample = samples.id JOIN zones ON zones.id = zone WHERE node = ?",
        (node,),
    ).fetchall()


def unreadable_samples(db: Connection, node: str) -> set[tuple[str, int]]:
    """The boot and number of each of a node's samples that were set aside."""
    return set(db.execute("SELECT boot, seq FROM unreadable_samples WHERE node = ?", (node,)))


def sample_times(db: Connection, node: str) -> dict[tuple[str, int], int]:
    """The time of each of a node's samples, by boot and number."""
    rows = db.execute("SELECT b.boot, seq, time FROM samples s JOIN boots b ON b.id = s.boot WHERE node = ?", (node,))
    return {(boot, seq): time for boot, seq, time in rows}


def sample_index_page(db: Connection) -> tuple[int, int]:
    """The offset and size in bytes of the root of the samples' index, after a checkpoint."""
    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    query = "SELECT (rootpage - 1) * page_size, page_size FROM sqlite_master, pragma_page_size WHERE name = ?"
    offset, size = db.execute(query, ("sqlite_autoindex_samples_1",)).fetchone()
    return offset, size
