"""Drivers for an ESP32 and what is wired to it. ``wiring.check`` validates this format, on any Python.

The ``hardware`` key of ``config.json``, or the ``hardware`` document that overrides it::

    {"buses": {"onewire": [4], "i2c": {"sda": 21, "scl": 22}},
     "sensors": {
       "return/hall": {"kind": "ds18b20", "rom": "28ff641e0f000034", "offset": -0.2},
       "air/hall": {"kind": "sht4x", "address": 68},
       "floor/hall": {"kind": "ntc", "gpio": 34, "r25": 10000, "beta": 3950, "series": 10000},
       "supply": {"kind": "ntc", "gpio": 35},
       "flow": {"kind": "pulse", "gpio": 27, "pulses_per_litre": 450}},
     "outputs": {
       "valve/hall": [{"gpio": 25}, {"expander": "pcf8574", "address": 32, "pin": 0, "active_low": true}],
       "pump": [{"gpio": 26, "active_low": true}]},
     "mixer": {"open": {"gpio": 18}, "close": {"gpio": 19}, "travel_s": 120}}

Names are those of ``ondol_node.board.Board``. Every top-level key and bus is optional, and null counts as absent.
``"chip": "esp32s3"`` says that the pins are an ESP32-S3's; without it they are the original ESP32's. A node refuses
the wiring of another chip. ``drivers.table`` has every kind, with its keys and their limits.

Sensors all take ``offset`` (K, or l/min for ``pulse``; within ±10, default 0).

- ``ds18b20``: ``rom`` is 16 hex digits, family code first, as ``scan`` prints it. It may be on any 1-Wire bus.
- ``sht3x``, ``sht4x``: ``address`` defaults to 68 (0x44).
- ``ntc``: ``gpio`` is 32 to 39, or 1 to 10 on an S3. The probe goes to ground and ``series`` ohms to 3.3 V. The
  defaults are shown.
- ``pulse``: both keys are required. It is the only kind for ``flow``, and for nothing else.

An output lists one relay for each loop. A relay is ``gpio``; or ``expander`` (``pcf8574``, ``tca9554`` or
``mcp23017``) with ``pin`` (0 to 7, or 0 to 15) and ``address`` (default 32, 0x20); or any other ``kind`` of output with
its keys. ``active_low`` means that a low pin energises it; a PCF8574 requires that, because its pins are high at
power-on. ``normally_open`` is for a valve that is open without power. ``soldered`` says that the board's maker put the
relay there, which allows a strapping pin. All default to false. The mixer needs a ``supply`` sensor; ``travel_s`` is 10
to 900.

``config.json`` also has ``"wifi": {"ssid": ..., "password": ...}``, or ``"ethernet"`` with the keys of the site file's
table. Both it and ``main.py`` are in the flash's root.

With mpremote: ``exec "from ondol_node.hardware.scan import scan; scan([4], (21, 22))"`` prints one line of JSON, and
``exec "from ondol_node.hardware.service import hold; hold()"`` keeps the watchdog away during an update.
"""
