"""This firmware streams an ADS1299 over a Raspberry Pi Pico's USB serial port, as a Cyton would."""

import select
import sys

import micropython
from ads1299 import Ads1299
from cyton import Cyton
from machine import SPI, WDT, Pin

DOUT, CS, SCLK, DIN, DRDY, RESET = 16, 17, 18, 19, 20, 21
MAINTENANCE = 22  # Grounded at power-up, it leaves the port to MicroPython's prompt.
WATCHDOG_MS = 3000


def serve() -> None:
    # The port carries bytes, so one that happens to be Ctrl-C must not end the program.
    micropython.kbd_intr(-1)
    watchdog = WDT(timeout=WATCHDOG_MS)
    spi = SPI(0, 2_000_000, polarity=0, phase=1, sck=Pin(SCLK), mosi=Pin(DIN), miso=Pin(DOUT))
    select_chip, reset = Pin(CS, Pin.OUT, value=1), Pin(RESET, Pin.OUT, value=1)
    board = Cyton(Ads1299(spi, select_chip, reset, Pin(DRDY, Pin.IN, Pin.PULL_UP)))
    commands = select.poll()
    commands.register(sys.stdin, select.POLLIN)
    receive, send = sys.stdin.buffer.read, sys.stdout.buffer.write
    while True:
        watchdog.feed()
        if packet := board.next_packet():
            send(packet)
        for _ in commands.ipoll(0):  # Unlike `poll`, it leaves no garbage to pause for.
            if reply := board.receive(receive(1)[0]):
                send(reply.encode())


if Pin(MAINTENANCE, Pin.IN, Pin.PULL_UP).value():
    serve()
