"""Erases that an outage costs on littlefs, the ESP32's file system, on 2 MB of simulated flash.

Usage: MICROPYPATH=firmware micropython -X heapsize=16M benchmarks/flash_wear.py
"""

import vfs

from ondol_node.spool.outbox import Outbox

BLOCK_BYTES, BLOCKS = 4096, 512


class CountingFlash:
    """A block device in RAM."""

    def __init__(self):
        self.data = memoryview(bytearray(BLOCK_BYTES * BLOCKS))
        self.erases = [0] * BLOCKS

    def readblocks(self, block, buffer, offset=0):
        start = block * BLOCK_BYTES + offset
        buffer[:] = self.data[start : start + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        start = block * BLOCK_BYTES + offset
        self.data[start : start + len(buffer)] = buffer

    def ioctl(self, operation, block):
        if operation == 6:
            self.erases[block] += 1
            self.writeblocks(block, b"\xff" * BLOCK_BYTES)
        return {4: BLOCKS, 5: BLOCK_BYTES}.get(operation, 0)


flash = CountingFlash()
vfs.VfsLfs2.mkfs(flash)
vfs.mount(vfs.VfsLfs2(flash), "/counted")
zone = dict.fromkeys(("air", "floor", "return", "surface", "setpoint", "valve", "opening", "heat"), 0.5)
zone.update(reason="holding", until=None, lost=[], rejected=0)
report = dict.fromkeys(("outdoor", "supply", "supply_set", "flow", "pump"), 0.5)
report.update(span=300, alarms=[], lost=[], zones={f"Bedroom number {number}": zone for number in range(12)})
outbox = Outbox(1, "/counted/data")
for day in range(1, 31):
    before = sum(flash.erases)
    for sample in range(288):
        outbox.add(report, 86400 * day + 300 * sample, None)
        for _ in outbox.store():
            pass
    if day in (1, 7, 30):
        print(f"day {day}: {sum(flash.erases) - before} erases; the worst block so far has had {max(flash.erases)}")
spans = []
while sample := outbox.take(0):
    spans.append(sample["span"])
    outbox.acknowledge(1, sample["seq"], 0)
print(f"{len(spans)} samples of up to {max(spans) // 60} minutes cover {sum(spans) / 86400} days")
