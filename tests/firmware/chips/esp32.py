"""`machine`. A pin's level is None while nothing drives it."""

from chips import clock

WDT_RESET = 3
levels = {}
changes = []  # (ms, pin, level), where an expander's pin is (address, number)
devices = {}  # by I2C address
microvolts = {}  # by pin: a function
pulses = {}  # by pin: how many there have been
state = {"cause": 1, "memory": b"", "watchdog_ms": None, "fed": 0, "chip": "esp32"}


class Reset(BaseException):
    pass


def reset():
    raise Reset


def freq(hertz):
    state["hertz"] = hertz


def reset_cause():
    return state["cause"]


def drive(pin, level):
    if levels.get(pin) != level:
        levels[pin] = level
        changes.append((clock.now, pin, level))


class Pin:
    IN, OUT, PULL_UP = 1, 3, 2

    def __init__(self, number, mode=None, pull=None, *, value=None):
        if state["chip"] == "esp32":
            assert number < 40 and not 6 <= number <= 11
            assert number < 34 or (mode != Pin.OUT and pull is None)
        else:
            assert number < 49 and not 22 <= number <= 37
        self.number = number
        if mode == Pin.OUT:
            drive(number, int(value or 0))  # the output register resets to low

    def value(self, level):
        drive(self.number, int(level))


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin, *, atten):
        assert pin.number in (range(32, 40) if state["chip"] == "esp32" else range(1, 11))
        assert atten == ADC.ATTN_11DB
        self._pin = pin.number

    def read_uv(self):
        return int(min(max(microvolts[self._pin](), 142_000), 3_130_000))


class Counter:
    def __init__(self, unit, source, *, filter_ns=0):
        assert filter_ns <= 12_787  # 1023 cycles at 80 MHz
        self._pin, self._zero = source.number, 0

    def value(self, value=None):
        total = int(pulses.get(self._pin, 0))
        count = total - self._zero
        if value is not None:
            self._zero = total - value
        return count


class I2C:
    def __init__(self, unit, *, sda, scl, freq, timeout):
        assert freq <= 100_000
        assert timeout >= 20_000  # one scheduler tick may end at once

    def scan(self):
        return sorted(devices)

    def _device(self, address):
        if address not in devices:
            raise OSError(19)
        return devices[address]

    def writeto(self, address, data):
        self._device(address).write(bytes(data))
        return len(data)

    def readfrom(self, address, count):
        return self._device(address).read(count)

    def writeto_mem(self, address, register, data):
        self.writeto(address, bytes([register]) + data)

    def readfrom_mem(self, address, register, count):
        self.writeto(address, bytes([register]))
        return self.readfrom(address, count)


class SPI:
    def __init__(self, unit, *, sck, mosi, miso):
        assert unit in (1, 2)
        self.pins = sck.number, mosi.number, miso.number


class RTC:
    def memory(self, data=None):
        if data is not None:
            state["memory"] = data
        return state["memory"]


class WDT:
    def __init__(self, *, timeout):
        state["watchdog_ms"] = timeout

    def feed(self):
        state["fed"] = clock.now
