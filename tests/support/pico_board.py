"""Runs in MicroPython: the parts of a Pico that its Unix port lacks, relayed to `pico.py`."""

import json
import sys as real_sys

import micropython as real_micropython

handlers = []


def call(*message):
    print(json.dumps(message))
    return json.loads(real_sys.stdin.readline())


def interrupt(edges):
    for _ in range(edges):
        real_micropython.heap_lock()  # As in a hard interrupt.
        handlers[0](None)
        real_micropython.heap_unlock()


class machine:
    class Pin:
        IN, OUT, PULL_UP, IRQ_FALLING = 0, 1, 1, 4

        def __init__(self, number, mode=None, pull=None, value=None):
            self.number = number
            if value is not None:
                self.value(value)

        def value(self, level=None):
            return call("pin", self.number, level)

        def irq(self, handler, trigger, hard):
            assert trigger == self.IRQ_FALLING and self.number == call("wire", "drdy")
            handlers.append(handler)

    class SPI:
        def __init__(self, bus, baudrate, polarity, phase, **pins):
            assert (bus, polarity, phase) == (0, 0, 1) and baudrate <= 4000000
            assert all(call("wire", name) == pin.number for name, pin in pins.items())

        def write_readinto(self, sent, received):
            answer, edges = call("spi", list(sent))
            for index, byte in enumerate(answer):
                received[index] = byte
            interrupt(edges)

        def readinto(self, received):
            self.write_readinto(bytes(len(received)), received)

    class WDT:
        def __init__(self, timeout):
            pass

        def feed(self):
            interrupt(call("feed"))


class time:
    sleep_ms = sleep_us = staticmethod(lambda _: None)
    ticks_ms = staticmethod(lambda: call("ticks_ms"))
    ticks_diff = staticmethod(lambda after, before: after - before)


class micropython:
    kbd_intr = staticmethod(lambda _: None)


class select:
    POLLIN = 1

    class poll:
        def register(self, stream, events):
            pass

        def ipoll(self, timeout):
            return range(call("waiting"))


class sys:
    class stdin:
        class buffer:
            read = staticmethod(lambda _: bytes([call("read")]))

    class stdout:
        class buffer:
            write = staticmethod(lambda data: call("write", list(data)))


real_sys.path.insert(0, real_sys.argv[1])
real_sys.modules.update(machine=machine, time=time, micropython=micropython, select=select, sys=sys)
__import__("main")
