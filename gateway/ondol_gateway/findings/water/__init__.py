"""Detectors for the water side: `loops` weighs what `returns`, `heat` and `meter` see.

`source` and `supply` judge the water that reaches the manifold.

Evidence counts only after 15 minutes of pumping, and once the actuator has had time to move. The return probe has the
first word, and less certain signs count half.

- Return probe: water moves if the probe holds away from the cupboard's temperature, which is learned from where
  resting probes drift to, and is no colder than the floor. Behind a shut valve the room must bear that out.
- Flow meter: water moves if the valve adds over 20 % of its design flow, and is still under 10 %. If all flow stops,
  the first 90 minutes are put down to hot water.
- Floor probe: over 3 h without sun, water moves if the floor takes in over half the heat on offer.

A loop has at most one of the four loop findings, and then no `supply_too_low`. While another valve's command would
explain a loop as well, the verdict waits; opposite faults that begin at different times stay two findings.
"""
