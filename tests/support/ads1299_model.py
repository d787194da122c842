"""An ADS1299 as its SPI pins show it, written from the data sheet and sharing no product code."""

RESET_VALUES = bytes.fromhex("3e 96 c0 60 00" + " 61" * 8 + " 00" * 7 + " 0f 00 00 00")
ID, CONFIG1, CONFIG2, CONFIG3, CH1SET, GPIO, MISC1 = 0x00, 0x01, 0x02, 0x03, 0x05, 0x14, 0x15
GAINS = (1, 2, 4, 6, 8, 12, 24)
REFERENCE_UV = 4.5e6
_WRITABLE = {ID: 0x00, CONFIG3: 0xFE, 0x12: 0x00, 0x13: 0x00}


class Ads1299Model:
    def __init__(self):
        self.present = True
        self.stuck = set()
        """Registers that ignore writes."""
        self.reset()

    def reset(self):
        self.registers = bytearray(RESET_VALUES)
        self.continuous, self.started, self.standby = True, False, False
        self.frame = bytes(27)
        self._conversions = 0
        self.select()

    @property
    def converting(self):
        return self.present and self.started and not self.standby

    @property
    def rate_hz(self):
        return 16_000 >> (self.registers[CONFIG1] & 7)

    def select(self):
        """Chip select has fallen, which starts the serial interface afresh."""
        self._pending, self._shifted, self._command = [], 0, []

    def exchange(self, sent):
        return bytes(self._clock(byte) if self.present else 0xFF for byte in sent)

    def convert(self, electrodes_uv):
        """Make a sample, over any that is unread or half read. The caller lowers DRDY."""
        pins = self.registers[GPIO] >> 4 & ~self.registers[GPIO]  # Inputs are tied low.
        counts = [self._count(channel, uv) for channel, uv in enumerate(electrodes_uv)]
        words = [0xC00000 | pins, *counts]
        self.frame = b"".join((word % 2**24).to_bytes(3, "big") for word in words)
        self._conversions += 1

    def _count(self, channel, electrode_uv):
        setting, config2 = self.registers[CH1SET + channel], self.registers[CONFIG2]
        if setting & 0x80 or not self.registers[CONFIG3] & 0x80:  # No power, or no reference.
            return 0
        half_period = self.rate_hz * 0.512 / (2 if config2 & 1 else 1)
        test_uv = 1875 * (2 if config2 & 4 else 1) * (-1) ** int(self._conversions / half_period)
        referenced = setting & 0x08 or self.registers[MISC1] & 0x20
        inputs_uv = {0: electrode_uv if referenced else 0, 5: test_uv if config2 & 0x10 else 0}
        share = inputs_uv.get(setting & 7, 0) * GAINS[setting >> 4 & 7] / REFERENCE_UV
        return min(max(round(share * (2**23 - 1)), -(2**23)), 2**23 - 1)

    def _clock(self, byte):
        if self._pending:
            return self._pending.pop(0)
        out = self.frame[self._shifted] if self.continuous and self._shifted < 27 else 0
        self._shifted += 1
        self._command.append(byte)
        opcode, *rest = self._command
        kind, address = opcode & 0xE0, opcode & 0x1F
        if kind not in (0x20, 0x40) or self.continuous:  # RDATAC ignores register commands.
            self._command = []
            self._execute(opcode)
        elif kind == 0x20 and rest:
            self._command, self._pending = [], list(self.registers[address:][: rest[0] + 1])
        elif len(rest) > 1:
            self._write(address + len(rest) - 2, byte)
            if len(rest) == rest[0] + 2:
                self._command = []
        return out

    def _write(self, address, value):
        mask = 0 if address in self.stuck else _WRITABLE.get(address, 0xFF)
        self.registers[address] = self.registers[address] & ~mask | value & mask

    def _execute(self, opcode):
        if opcode in (0x02, 0x04):
            self.standby = opcode == 0x04
        elif self.standby:
            return
        elif opcode == 0x06:
            self.reset()
        elif opcode in (0x08, 0x0A):
            self.started = opcode == 0x08
        elif opcode in (0x10, 0x11):
            self.continuous = opcode == 0x10
        elif opcode == 0x12 and not self.continuous:
            self._pending = list(self.frame)
