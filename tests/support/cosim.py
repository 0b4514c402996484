"""Running one block on the same inputs in MyHDL and, as generated Verilog, under Verilator.

    myhdl, verilog = cosimulate(
        multiply,
        dict(clk=Signal(False), a=Complex(18), taps=[signed(18) for _ in range(4)], p=signed(38), shift=2),
        {"a.re": re, "a.im": im, "taps": taps},  # (cycles,), (cycles,), (cycles, 4)
        flush=LATENCY,
    )
    assert_same(myhdl, verilog)
    assert (verilog["p"][LATENCY:] == expected).all()

Arguments are signals, lists, tuples and interface objects nested to any depth, or plain parameters. An
attribute adds `.name` to a key, and a list adds an axis after the cycles. Every signal that is neither the
clock nor an input is an output. `outputs[t]` is read just before rising edge t, with `inputs[t]` applied, so
a block with L registers answers at t + L. Values are signed where the signal is: int64, or Python integers in
an object array above 63 bits.
"""

import tempfile
from enum import Enum
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from myhdl import Signal, SignalType, always_comb, block

from toneqr_rtl.flow.verilog import to_verilog
from toneqr_rtl.sim.kernel import Kernel
from toneqr_rtl.sim.model import Model

MODULE = "block_under_test"


def cosimulate(dut, arguments, inputs, clock="clk", flush=0):
    """The outputs of `dut(**arguments)` from MyHDL and from its Verilog, each a dict of arrays.

    A scalar input is constant. The last inputs are held for `flush` more cycles. `clock` names the argument
    that is the clock; None suits a block without one.
    """
    pins = _pins(arguments, inputs, clock)
    cycles = max(len(values) for values in inputs.values() if np.ndim(values))
    for pin in pins:
        if pin.key in inputs:
            values = np.asarray(inputs[pin.key], dtype=object)
            column = values[(slice(None), *pin.index)] if values.ndim else [values.item()] * cycles
            assert len(column) == cycles, f"{pin.key} has {len(column)} cycles, not {cycles}"
            pin.values = [int(value) for value in column] + [int(column[-1])] * flush
    verilog = []

    def make():
        ports = SimpleNamespace(**{pin.name: pin.port for pin in pins})
        instance = _wrapper(ports, lambda: (dut, arguments, pins))
        verilog.append(to_verilog(instance, MODULE))
        return instance

    kernel = Kernel(make)
    with kernel.running():
        from_myhdl = _run(pins, cycles + flush, _drive, lambda pin: int(pin.port), kernel.settle)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, f"{MODULE}.v")
        source.write_text(verilog[0])
        model = Model([source], MODULE, optimise=False)

    def poke(pin, value):
        model.poke(f"p_{pin.name}", len(pin.port), value)

    def peek(pin):
        bits = len(pin.port)
        value = model.peek(f"p_{pin.name}", bits)
        return value - ((value >> (bits - 1)) << bits) if _is_signed(pin.port) else value

    from_verilog = _run(pins, cycles + flush, poke, peek, model.settle)
    model.close()
    return from_myhdl, from_verilog


def assert_same(myhdl, verilog):
    for key, values in myhdl.items():
        np.testing.assert_array_equal(verilog[key], values, f"{key}: the Verilog differs from MyHDL")


def both_ways(dut, arguments, inputs, flush=0):
    """The outputs of a block with the clock `clk`, on which MyHDL and its Verilog must agree."""
    myhdl, verilog = cosimulate(dut, {"clk": Signal(False), **arguments}, inputs, flush=flush)
    assert_same(myhdl, verilog)
    return verilog


def _leaves(key, index, value):
    if isinstance(value, SignalType):
        yield key, index, value
    elif hasattr(value, "_asdict") or (hasattr(value, "__dict__") and not _is_parameter(value)):
        for name, member in (value._asdict() if hasattr(value, "_asdict") else vars(value)).items():
            yield from _leaves(f"{key}.{name}", index, member)
    elif isinstance(value, list | tuple):
        for position, member in enumerate(value):
            yield from _leaves(key, (*index, position), member)


def _is_parameter(value):
    return callable(value) or isinstance(value, Enum)


def _pins(arguments, inputs, clock):
    """A port of the wrapper for each signal in the arguments."""
    leaves = [leaf for name, value in arguments.items() for leaf in _leaves(name, (), value)]
    driven = {*inputs, clock} - {None}
    keys = {key for key, _, _ in leaves}
    assert driven <= keys, f"{sorted(driven - keys)} are not among the signals {sorted(keys)}"
    pins, inward = [], set()
    for number, (key, index, signal) in enumerate(leaves):
        is_input = key in driven and id(signal) not in inward  # two interfaces may share a signal
        if is_input:
            inward.add(id(signal))
        elif key in driven:
            continue
        pin = SimpleNamespace(key=key, index=index, signal=signal, is_input=is_input, is_clock=key == clock)
        pin.name, pin.port = f"n{number}", Signal(signal.val)
        pins.append(pin)
    return pins


@block
def _copy(source, target):
    @always_comb
    def copy():
        target.next = source

    return copy


@block
def _wrapper(p, contents):
    dut, arguments, pins = contents()
    wires = [_copy(pin.port, pin.signal) if pin.is_input else _copy(pin.signal, pin.port) for pin in pins]
    return dut(**arguments), wires


def _drive(pin, value):
    pin.port.next = value


def _is_signed(signal):
    return signal.min is not None and signal.min < 0


def _run(pins, cycles, poke, peek, settle):
    clocks = [pin for pin in pins if pin.is_clock]
    inputs = [pin for pin in pins if pin.is_input and not pin.is_clock]
    outputs = [pin for pin in pins if not pin.is_input]
    rows = []
    for cycle in range(cycles):
        for pin in inputs:
            poke(pin, pin.values[cycle])
        for level in (0, 1):
            for pin in clocks:
                poke(pin, level)
            settle()
            if level == 0:
                rows.append([peek(pin) for pin in outputs])

    result = {}
    for key in dict.fromkeys(pin.key for pin in outputs):
        members = [(column, pin) for column, pin in enumerate(outputs) if pin.key == key]
        shape = [max(axis) + 1 for axis in zip(*(pin.index for _, pin in members), strict=True)]
        wide = any(len(pin.port) > 63 for _, pin in members)
        result[key] = np.zeros((cycles, *shape), object if wide else np.int64)
        for column, pin in members:
            result[key][(slice(None), *pin.index)] = [row[column] for row in rows]
    return result
