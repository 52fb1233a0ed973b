"""What each pin of a processor can safely be used for, after the GPIO tables of the ESP-IDF Programming Guide."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

_FLASH = "is wired to the flash memory, and using it crashes the board"
_CONSOLE = "is the serial console, which prints at boot and installs the firmware"
_BOOTLOADER = "held low at reset, it starts the bootloader instead of the firmware"


@dataclass(frozen=True)
class Chip:
    """``reserved`` and ``strapping`` say why for each pin."""

    title: str
    module: str
    gpios: frozenset[int]
    analogue: Collection[int]  # those of ADC1, since Wi-Fi takes ADC2
    reserved: Mapping[int, str]
    strapping: Mapping[int, str]
    pulled_high: Collection[int] = ()  # strapping pins on which a bus, which rests high, changes nothing
    input_only: Collection[int] = ()
    pulsing: Collection[int] = ()  # at boot
    psram: Collection[int] = ()  # reserved as well on a module that has it
    rmii: tuple[int, ...] = ()  # the fixed pins to an Ethernet PHY

    def objection(self, gpio: int, use: str, *, psram: bool) -> str | None:
        """Why the pin is unfit for a "relay", a "bus", an "analogue" input or a "pulse" input, if it is."""
        if gpio not in self.gpios:
            return f"is not a pin of an {self.module} module"
        if gpio in self.reserved:
            return self.reserved[gpio]
        if psram and gpio in self.psram:
            return "is wired to the PSRAM, and using it crashes the board"
        if use == "analogue" and gpio not in self.analogue:
            return "cannot read an analogue voltage while Wi-Fi is on"
        if gpio in self.strapping and not (use == "bus" and gpio in self.pulled_high):
            return f"is a strapping pin: {self.strapping[gpio]}"
        if gpio in self.input_only and use in ("relay", "bus"):
            return "is input-only"
        if gpio in self.pulsing and use == "relay":
            return "pulses at boot, which would switch the relay"
        return None


CHIPS = {
    "esp32": Chip(
        "original ESP32",
        "ESP32",
        gpios=frozenset(range(40)) - {20, 24, 28, 29, 30, 31, 37, 38},  # the last two do not leave the module
        analogue=range(32, 40),
        reserved=dict.fromkeys(range(6, 12), _FLASH) | dict.fromkeys((1, 3), _CONSOLE),
        strapping={
            0: _BOOTLOADER,
            2: "held high at reset, it keeps the board from being flashed",
            5: "it is pulled high and toggles during boot",
            12: "held high at reset, it sets the flash to 1.8 V and the board does not boot",
            15: "it is pulled high and toggles during boot",
        },
        pulled_high=(5, 15),
        input_only=range(34, 40),
        pulsing=(14,),
        psram=(16, 17),
        rmii=(19, 21, 22, 25, 26, 27),
    ),
    "esp32s3": Chip(
        "ESP32-S3",
        "ESP32-S3",
        gpios=frozenset(range(49)) - {22, 23, 24, 25},
        analogue=range(1, 11),
        reserved=dict.fromkeys(range(26, 33), _FLASH)
        | dict.fromkeys(range(33, 38), "is wired to the octal flash or PSRAM of many modules, where it crashes them")
        | dict.fromkeys((19, 20), "is the USB port, which installs the firmware")
        | dict.fromkeys((43, 44), _CONSOLE),
        strapping={
            0: _BOOTLOADER,
            3: "its level at reset can choose the JTAG port",
            45: "held high at reset, it can set the flash to 1.8 V so that the board does not boot",
            46: "held high at reset, it keeps the board from being flashed",
        },
    ),
}
