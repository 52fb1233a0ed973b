"""The floor's section and its feel, as the pages get them."""

import pytest

from ondol_gateway.web.api.floor import field_through, underfoot
from ondol_models.buildup import BuildUp, Layer, Pipe
from ondol_models.floor.section import Section

SCREED, EPS = Layer("screed", 0.065, 1.2, 2000, 1000), Layer("eps", 0.1, 0.035, 20, 1470)
BARE = BuildUp((SCREED, EPS), Pipe(0.15, 0.016, 0.002, 0.05), "heated")
CORK = BuildUp((Layer("cork", 0.01, 0.06, 300, 1500), SCREED, EPS), Pipe(0.15, 0.016, 0.002, 0.06), "heated")


@pytest.mark.parametrize("water", [15, 20, 35])
def test_a_field_is_recovered_from_its_surface_and_output(water):
    section = Section(CORK)
    true = section.steady(water, air=20, below=10)
    found = field_through(section, true.mean_surface, true.output, below=10)
    assert found.field.temperatures == pytest.approx(true.field.temperatures)


def test_the_feel_follows_the_covering_as_well_as_the_temperature():
    assert [underfoot(BARE, surface) for surface in (19, 22, 25, 28)] == ["cold", "cool", "mild", "warm"]
    assert underfoot(CORK, 19) == "warm"
