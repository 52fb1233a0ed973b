"""The I2C chips, byte by byte. Each joins the bus when made, and an OSError is a missing acknowledge."""

from chips import clock, esp32


class Pcf8574:
    def __init__(self, address):
        self.address = address
        esp32.devices[address] = self
        self.power_on()

    def power_on(self):
        self.write(b"\xff")

    def write(self, data):
        for byte in data:
            for pin in range(8):
                esp32.drive((self.address, pin), byte >> pin & 1)


class Mcp23017:
    IODIR, IOCON, GPIO, OLAT = 0, 5, 9, 10  # within a port

    def __init__(self, address):
        self.address = address
        self.deaf_latches = False
        esp32.devices[address] = self
        self.power_on()

    def power_on(self):
        self.ports = [[0xFF] + [0] * 10 for _ in "AB"]
        self._pointer = 0
        self._drive()

    def _next(self):
        pointer, self._pointer = self._pointer, self._pointer + 1
        banked = self.ports[0][self.IOCON] & 0x80
        port, register = (pointer >> 4, pointer & 15) if banked else (pointer & 1, pointer >> 1)
        return self.ports[0 if register == self.IOCON else port], register

    def write(self, data):
        self._pointer = data[0]
        for byte in data[1:]:
            port, register = self._next()
            register = self.OLAT if register == self.GPIO else register
            if not (register == self.OLAT and self.deaf_latches):
                port[register] = byte
            self._drive()

    def read(self, count):
        return bytes(port[register] for port, register in (self._next() for _ in range(count)))

    def _drive(self):
        for pin in range(16):
            port, bit = self.ports[pin // 8], pin % 8
            esp32.drive((self.address, pin), None if port[self.IODIR] >> bit & 1 else port[self.OLAT] >> bit & 1)


class Tca9554:
    OUTPUT, CONFIGURATION = 1, 3

    def __init__(self, address):
        self.address = address
        self.deaf_latches = False
        esp32.devices[address] = self
        self.power_on()

    def power_on(self):
        self.registers = [0xFF, 0xFF, 0x00, 0xFF]
        self.write(b"\0")

    def write(self, data):
        self._pointer = data[0]
        for byte in data[1:]:
            if not (self._pointer == self.OUTPUT and self.deaf_latches):
                self.registers[self._pointer] = byte
        for pin in range(8):
            is_input = self.registers[self.CONFIGURATION] >> pin & 1
            esp32.drive((self.address, pin), None if is_input else self.registers[self.OUTPUT] >> pin & 1)

    def read(self, count):
        return bytes([self.registers[self._pointer]] * count)


def sensirion_word(word):
    """The CRC by long division, unlike the driver's."""
    rest = (word ^ 0xFF00) << 8
    for shift in range(15, -1, -1):
        if rest >> shift + 8 & 1:
            rest ^= 0x131 << shift
    return bytes([word >> 8, word & 0xFF, rest])


class Sht:
    def __init__(self, kind, address, celsius):
        self._command, self._busy_ms = {"sht3x": (b"\x24\x00", 16), "sht4x": (b"\xfd", 9)}[kind]
        self.celsius = celsius
        self.flipped_bit = None
        self._ready_at = None
        esp32.devices[address] = self

    def write(self, data):
        if data != self._command:
            raise OSError(19)
        self._ready_at = clock.now + self._busy_ms

    def read(self, count):
        if self._ready_at is None or clock.now < self._ready_at:
            raise OSError(19)
        self._ready_at = None
        data = bytearray(sensirion_word(round((self.celsius + 45) / 175 * 65535)) + sensirion_word(0x6666))
        if self.flipped_bit is not None:
            data[self.flipped_bit // 8] ^= 1 << self.flipped_bit % 8
        return bytes(data[:count])
