"""Builds, layouts, registers and encodings."""

import itertools

import pytest

from toneqr import DeviceError, InputError
from toneqr.frame.core import registers
from toneqr.frame.core.config import KINDS, CoreConfig, Table
from toneqr.frame.core.instructions import ENTRY_TYPES, Coefficient, Load, encoding
from toneqr.frame.core.layout import Record, mark_field, output_entries

SHAPES = [(rx, tx) for rx in range(1, 9) for tx in range(1, rx + 1)]


@pytest.mark.parametrize(("rx", "tx"), SHAPES)
def test_every_entry_has_one_stored_place(rx, tx):
    record, config = Record(rx, tx), CoreConfig("wide", rx, tx)
    lanes = record.output_lanes()
    assert len(set(lanes)) == len(lanes) == config.tone_fields
    assert sorted(lanes + record.extra_lanes()) == record.stored_lanes()
    assert len(record.extra_lanes()) == (tx - 1) ** 2
    assert output_entries(rx, tx)[mark_field(rx, tx)] == ("r", tx - 1, tx - 1, 0)
    assert mark_field(rx, tx) // config.out_fields == config.out_beats - 1


def test_the_released_layout_of_a_2x2_tone():
    names = [f"{e.matrix}{e.row}{e.column}{'ri'[e.part]}" for e in output_entries(2, 2)]
    assert " ".join(names) == "q00r q00i q01r q01i q10r q10i q11r q11i r01r r01i r00r r11r"


def test_the_released_register_offsets_and_entry_sizes():
    offsets = [register.offset for register in registers.ALL]
    assert offsets == [*range(0, 0x3C, 4), *range(0x40, 0x64, 4)]
    sizes = {table.name: encoding(table, CoreConfig()).bits for table in Table}
    assert sizes == {
        "LOAD": 65,
        "FIR": 156,
        "QR": 129,
        "FEED": 28,
        "KERNEL": 51,
        "DRAIN": 11,
        "COEFFICIENT": 18,
    }


def test_fields_do_not_overlap():
    for register in registers.ALL:
        for a, b in itertools.combinations(register.fields, 2):
            assert not a.mask & b.mask and max(a.high, b.high) <= 32


@pytest.mark.parametrize("kind", KINDS)
def test_a_build_is_known_by_its_registers(kind):
    config = CoreConfig(kind, 8, 3, 4096, 20, 19, 21)
    assert registers.identify(registers.MAGIC, *registers.describe(config)) == config


@pytest.mark.parametrize(
    ("magic", "flip", "message"), [(0, 0, "no toneqr"), (1, 2 << 24, "version"), (1, 15, "invalid")]
)
def test_a_foreign_core_is_named(magic, flip, message):
    built, formats = registers.describe(CoreConfig())
    with pytest.raises(DeviceError, match=message):
        registers.identify(magic * registers.MAGIC, built ^ flip, formats)


@pytest.mark.parametrize("settings", [{"rx": 9}, {"rx": 2}, {"tx": 0}, {"n_fft": 8192}, {"store_bits": 25}])
def test_impossible_builds_are_refused(settings):
    with pytest.raises(InputError):
        CoreConfig(**settings)


def test_packing_keeps_signs_and_refuses_what_does_not_fit():
    config = CoreConfig()
    assert encoding(Table.COEFFICIENT, config).pack(Coefficient(-1)) == (1 << 18) - 1
    for table, entry in ((Table.COEFFICIENT, Coefficient(1 << 17)), (Table.LOAD, Load(count=1024))):
        assert isinstance(entry, ENTRY_TYPES[table])
        with pytest.raises(OverflowError):
            encoding(table, config).pack(entry)
