"""``ondol hil campaign``: random homes under random faults. See docs/bench.md."""
