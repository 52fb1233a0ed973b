"""The built-in plant: a simulated home made from any site file. See docs/bench.md.

What is modelled, with the errors that are hidden from the controller:

- Floor: finite volumes through every layer, stepped exactly, with latent heat. Conductivity ±15 %, density ±12 %.
- Loop: effectiveness-NTU, with flow proportional to the opening and a return that lags by the pipe's volume. Flow ±15
  %, round 0.11 l/min per m² if the site file gives none.
- Actuator: wax, fully open after 0.75 ``stroke_s`` (±15 %), of which 35 % is dead time. It closes more slowly.
- Source: its curve on a 2 h mean of the outdoor temperature, or ``supply_set``, with a lag of 8 min. A heat pump
  reaches 48 % of Carnot's COP. It gives heat only on ``demand``, and at once.
- Room: air, a radiant node, an insulated masonry wall and inner walls. Heat loss ±20 %, inner mass ±35 %. Without
  ``design_heat_loss`` it gets one that its floor covers on the design day, from 0.3 to 1.3 W/K per m². It exchanges
  heat with the rooms before and after it in the site file.
- Sun: Erbs's diffuse share. Rooms face the equator, east, the pole and west in turn (west before east south of the
  equator). Aperture ±35 %, bearing ±25°.
- People: 2.5 W/m² (±30 %) on workday and weekend profiles. A `Occupants` adds habits, a stove and coarse sensors.
- Below: a blend of indoor, yearly, monthly and present temperatures. The ground is 0.3 m of soil and ISO 13370.
- Sensors: 0.025 K of noise in steps of 1/16 K, and 1.5 % on the flow. Clamp-on probes drift to 20 °C in still water.
- Forecast: 48 hours, issued hourly. Errors grow from 0.5 to 1.7 K, and from 16 to 37 % of the sun.

The house starts from the steady state of the day before, which it has spent under proportional thermostats.
"""

from ondol_hil.house.house import House, ZoneTruth
from ondol_hil.house.household import Occupants
from ondol_hil.house.sensors import SENSORS
from ondol_hil.house.services import TIME_OF_USE

__all__ = ["SENSORS", "TIME_OF_USE", "House", "Occupants", "ZoneTruth"]
