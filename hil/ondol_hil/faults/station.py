"""A virtual node with a power switch, a flash that can fail, and a wire to the broker."""

import shutil
from pathlib import Path

from ondol_hil.bench import KEEPALIVE_S, LOOPBACK
from ondol_hil.errors import BenchError
from ondol_hil.faults.wire import Wire
from ondol_hil.interpreter import Interpreter
from ondol_hil.onboard.board import STEPS
from ondol_hil.onboard.flash import CUT, FULL
from ondol_hil.readings import STEP_S, Message
from ondol_hil.virtual_node import VirtualNode
from ondol_node.board import TICKS_PERIOD_MS

MOST_ROUNDS = 50  # of handshakes in one instant; a connection needs three


class Station:
    """Each boot has a folder of its own under ``folder``, and inherits the flash of the one before."""

    def __init__(
        self, site_id: str, name: str, zones: list[str], interpreter: Interpreter, folder: Path, guard: str | None
    ) -> None:
        self.name, self.zones = name, zones
        self.wire = Wire()
        self.boot = 0
        self.control_steps = 0  # in the last minute, as the board counted them
        self._site_id, self._interpreter, self._folder, self._guard = site_id, interpreter, folder, guard
        self._node: VirtualNode | None = None
        self._switches: dict[str, str | None] = {}
        self._ticks = self._received = self._from_peers = self._steps_seen = 0

    @property
    def powered(self) -> bool:
        """Whether the firmware is running."""
        return self._node is not None

    def power_on(self, wrap_in_s: int | None) -> None:
        """Boot from whatever the flash holds. The tick counter is set to wrap after so long."""
        flash = self._home / "flash"
        self.boot += 1
        start = f"from ondol_hil.onboard import faulty; faulty.main({self._guard!r})"
        self._node = VirtualNode(self.name, self._interpreter, self._home, start)
        if flash.exists():
            shutil.copytree(flash, self._home / "flash", dirs_exist_ok=True)
        self._switches.clear()
        self._received = self._from_peers = self._steps_seen = 0
        self._ticks = -1000 * (wrap_in_s or 0) % TICKS_PERIOD_MS
        link = {"site": self._site_id, "node": self.name, "host": LOOPBACK, "port": self.wire.port}
        # No patience: the wire says when to look.
        self._node.boot(link | {"keepalive_s": KEEPALIVE_S}, self.boot, 0, self._ticks)

    def power_off(self) -> None:
        """End the firmware without warning."""
        if self._node:
            self._node.close()
            self._node = None
            self.wire.unplug()

    def set_flash(self, full: bool, cut_at: int | None) -> None:
        """Have writes fail, or the power fail at that flash operation from now."""
        wanted = {FULL: "yes" if full else None, CUT: None if cut_at is None else str(cut_at)}
        for name, content in wanted.items():
            if content is None and self._switches.get(name):
                (self._home / name).unlink()
            elif content and content != self._switches.get(name):
                (self._home / name).write_text(content, encoding="ascii")
        self._switches = wanted

    def run(self, sensors: dict[str, float | None] | None) -> Message:
        """Deliver what waits; with readings, also move the clock a minute. Without power all outputs are off."""
        if node := self._node:
            try:
                return self._run(node, sensors)
            except BenchError:
                if self._switches.get(CUT) is None or (self._home / CUT).exists():
                    raise
                self.wire.carry_up()
                self.power_off()
        return {"outputs": {}, "supply_set": None, "reports": []}

    def close(self) -> None:
        """Release the process and the sockets."""
        self.power_off()
        self.wire.close()

    @property
    def _home(self) -> Path:
        return self._folder / f"boot{self.boot}"

    def _run(self, node: VirtualNode, sensors: dict[str, float | None] | None) -> Message:
        from_gateway, from_peers = self.wire.deliver()
        expect = self._received + from_gateway, self._from_peers + from_peers
        if sensors is None:
            node.listen(*expect)
        else:
            node.step(*expect, self._ticks, sensors)
            self._ticks = (self._ticks + STEP_S * 1000) % TICKS_PERIOD_MS
        answer = last = node.receive()
        for _ in range(MOST_ROUNDS):
            if not self.wire.carry_up():
                break
            node.listen(0, 0)
            last = node.receive()
        else:
            raise BenchError(f"{self.name} keeps reconnecting without a pause")
        self._received = last["received"]
        self._from_peers = last["peers"]["received"] if "peers" in last else 0
        steps = answer["outputs"].get(STEPS, 0)
        self.control_steps, self._steps_seen = steps - self._steps_seen, steps
        return answer
