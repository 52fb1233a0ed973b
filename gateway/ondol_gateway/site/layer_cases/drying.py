"""A case's ``[drying]`` table, which describes the screed, its faces and its pipes in the trade's terms."""

from typing import Annotated, Self

from pydantic import model_validator

from ondol_gateway.site.fields import FieldError, Number, Table, between, counted, one_of
from ondol_gateway.site.layer_cases.curves import Points, points_over
from ondol_models.layered.drying import AIR, DAYS, HUMIDITY, DryingScreed
from ondol_models.screed import HOTTEST_SUPPLY, MOISTURE_LIMITS, WAITING_DAYS, Binder

_LAST_DAY = int(DAYS[-1])


class DryingTable(Table):
    """``heating`` is each day's supply from day ``heating_from``. Days count from laying, whatever the time unit."""

    binder: Annotated[Binder, one_of("binder", MOISTURE_LIMITS)]
    thickness_mm: Annotated[Number, between(10, 300, "mm")]
    air: Annotated[Number, between(5, 40, "°C")] = AIR
    humidity: Annotated[Number, between(10, 95, "%")] = 100 * HUMIDITY
    heating: Annotated[
        tuple[Annotated[Number, between(5, HOTTEST_SUPPLY, "°C")], ...], counted(0, _LAST_DAY, "days")
    ] = ()
    heating_from: Annotated[Number, between(0, _LAST_DAY, "days")] | None = None
    limit: Annotated[Number, between(0.05, 5, "CM-%")] | None = None
    readings: Annotated[Points, points_over("day", (0, _LAST_DAY, "days"), (0, 20, "CM-%"))] = ()

    @model_validator(mode="after")
    def _heats(self) -> Self:
        if self.heating_from is not None and not self.heating:
            raise FieldError("has no effect without heating", "heating_from")
        return self

    @property
    def ready_at(self) -> float:
        """CM-%."""
        return self.limit or MOISTURE_LIMITS[self.binder]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the plan itself."""
        wait = WAITING_DAYS[self.binder]
        early = self.heating_from is not None and self.heating_from < wait
        return (f"This screed usually cures for {wait} days before it is heated; ask its maker.",) if early else ()

    def screed(self) -> DryingScreed:
        """In SI units."""
        first = WAITING_DAYS[self.binder] if self.heating_from is None else self.heating_from
        heating = tuple((first + day, first + (day + 1), supply) for day, supply in enumerate(self.heating))
        return DryingScreed(self.binder, self.thickness_mm / 1000, self.air, self.humidity / 100, heating)
