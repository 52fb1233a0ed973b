"""The built-in house under the faults that strike the building, its water and its sensors."""

from collections.abc import Iterable

from ondol_hil.faults import kinds
from ondol_hil.faults.kinds import Fault
from ondol_hil.house import House
from ondol_hil.lies import Lie
from ondol_hil.readings import Message
from ondol_models.errors import InputError

HOUSE_KINDS = (
    kinds.SensorFault,
    kinds.SensorLie,
    kinds.StuckValve,
    kinds.ThrottledValve,
    kinds.SwappedLoops,
    kinds.OpenWindow,
    kinds.HotSupply,
)


class Disturbed:
    """A plant for any bench. Faults of other kinds are ignored. Of two on one part, the later in the list wins."""

    def __init__(self, house: House, faults: Iterable[Fault]) -> None:
        self._house, self._start = house, house.time
        self._faults = [fault for fault in faults if isinstance(fault, HOUSE_KINDS)]
        self._applied: list[Fault] = []
        self._lies = {
            fault: Lie(fault.lie, fault.sensor, fault.zone, fault.size, fault.other)
            for fault in self._faults
            if isinstance(fault, kinds.SensorLie)
        }

    def read(self) -> Message | None:
        """The reading, under the faults that hold now."""
        holding: list[Fault] = [fault for fault in self._faults if fault.holds(self._house.time - self._start)]
        if holding != self._applied:
            for fault in reversed(self._applied):
                self._switch(fault, False)
            for fault in holding:
                try:
                    self._switch(fault, True)
                except ValueError as error:
                    raise InputError(f"the fault {fault}: {error}") from None
            self._applied = holding
        reading = self._house.read()
        for told, lie in self._lies.items():
            if reading and told in holding:
                lie.apply(reading)
        return reading

    def command(self, command: Message, /) -> None:
        """Pass the command on."""
        self._house.command(command)

    def close(self) -> None:
        """Close the house."""
        self._house.close()

    def _switch(self, fault: Fault, on: bool) -> None:
        house = self._house
        match fault:
            case kinds.SensorFault() if on:
                house.override_sensor(fault.sensor, fault.zone, fault.value)
            case kinds.SensorFault():
                house.restore_sensor(fault.sensor, fault.zone)
            case kinds.StuckValve():
                house.stick_valve(fault.zone, fault.opening if on else None)
            case kinds.ThrottledValve():
                house.throttle(fault.zone, fault.share if on else 1)
            case kinds.SwappedLoops():
                house.swap_loops(fault.zone, fault.other)
            case kinds.OpenWindow():
                house.air_change(fault.zone, fault.air_changes if on else 0)
            case kinds.HotSupply():
                house.force_supply(fault.temperature if on else None)
