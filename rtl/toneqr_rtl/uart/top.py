"""The top level for a board without a processor."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from myhdl import Signal, SignalType, always, always_comb, block

from toneqr.errors import InputError
from toneqr.fabric.build import Build
from toneqr_rtl.blocks.signals import Instances, flag, unsigned
from toneqr_rtl.design import core_block
from toneqr_rtl.ports import CorePorts
from toneqr_rtl.uart.commands import executor
from toneqr_rtl.uart.framing import Frame, deframer, framer
from toneqr_rtl.uart.line import SHORTEST_PERIOD, receiver, transmitter
from toneqr_rtl.uart.pipes import Exchange, inbound, outbound
from toneqr_rtl.uart.signals import Bytes

MODULE = "toneqr_uart"
_RESET_CLOCKS = 31  # AMD's AXI blocks ask for 16 or more; this fills a counter of five bits
_FINEST_PERIOD = 256  # parts of a clock. Finer would widen the counters, for less than 0.1% of a bit


def bit_period(clock_hz: int, baud: int) -> Fraction:
    """A bit's length in clocks."""
    if not 0 < SHORTEST_PERIOD * baud <= clock_hz:
        raise InputError(
            f"a clock of {clock_hz} Hz allows 1 to {clock_hz // SHORTEST_PERIOD} baud, not {baud}"
        )
    return Fraction(clock_hz, baud).limit_denominator(_FINEST_PERIOD)


@block
def bridge(
    rx: SignalType, tx: SignalType, linked: SignalType, core: CorePorts, period: Fraction
) -> Instances:
    """Drive the reset, the registers and the streams of a core. It starts from its power-up values.

    in    rx
    out   tx, linked
    both  core

    The wires set the rate, a byte in ten periods each way, and a reply starts once its request has ended.
    Stages: `receiver`, `deframer`, `inbound`, `executor`, `outbound`, `framer`, `transmitter`.
    """
    clk, aresetn = core.aclk, core.aresetn
    byte, strobe, frame, exchange = unsigned(8), flag(), Frame(), Exchange()
    down, up, reply, stuffed = Bytes(), Bytes(), Bytes(), Bytes()
    idle, bus_error, last = flag(), flag(), flag()
    since_reset = unsigned(_RESET_CLOCKS.bit_length())

    @always(clk.posedge)
    def stretch_reset() -> None:
        aresetn.next = since_reset == _RESET_CLOCKS and not exchange.reset
        if exchange.reset:
            since_reset.next = 0
        elif since_reset != _RESET_CLOCKS:
            since_reset.next = since_reset + 1

    @always_comb
    def show() -> None:
        linked.next = exchange.linked

    return (
        stretch_reset,
        show,
        receiver(clk, rx, byte, strobe, period),
        deframer(clk, byte, strobe, frame),
        inbound(clk, frame, exchange, down),
        executor(
            clk,
            exchange.flush,
            exchange.reset,
            down,
            up,
            idle,
            bus_error,
            core.s_axi,
            core.s_axis,
            core.m_axis,
        ),
        outbound(clk, exchange, up, down, idle, bus_error, reply, last),
        framer(clk, reply, last, stuffed),
        transmitter(clk, stuffed, tx, period),
    )


@block
def toneqr_uart(
    clk: SignalType,
    rx: SignalType,
    tx: SignalType,
    linked: SignalType,
    config: Build,
    period: Fraction,
    top: Callable[..., Any] | None = None,
) -> Instances:
    """A core behind the bridge.

    in    rx
    out   tx
    out   linked  for an LED: it rises when a host first opens the port
    """
    core = CorePorts.create(config)
    core.aclk = clk
    return bridge(rx, tx, linked, core, period), core_block(top, config)(**vars(core), config=config)


def instantiate(config: Build, clock_hz: int, baud: int, top: Callable[..., Any] | None = None) -> Any:
    pins = flag(), Signal(True), Signal(True), flag()
    return toneqr_uart(*pins, config, bit_period(clock_hz, baud), top)
