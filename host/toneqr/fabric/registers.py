"""How an AXI4-Lite register is declared, and what the register maps of all cores have in common."""

from dataclasses import dataclass

ADDRESS_BITS = 12
REGISTER_BYTES = 4
CONTROL_OFFSET = 0x0C


@dataclass(frozen=True)
class Field:
    name: str
    low: int
    bits: int
    doc: str

    @property
    def high(self) -> int:
        """One past the top bit, as MyHDL slices take it."""
        return self.low + self.bits

    @property
    def mask(self) -> int:
        return ((1 << self.bits) - 1) << self.low


@dataclass(frozen=True)
class Register:
    name: str
    offset: int
    access: str  # "r", "w" or "rw"
    doc: str
    fields: tuple[Field, ...] = ()

    @property
    def index(self) -> int:
        return self.offset // REGISTER_BYTES

    def __getitem__(self, name: str) -> Field:
        return {field.name: field for field in self.fields}[name]

    def pack(self, **values: int) -> int:
        word = 0
        for name, value in values.items():
            field = self[name]
            if not 0 <= value < 1 << field.bits:
                raise ValueError(f"{value} does not fit {self.name}.{name}")
            word |= int(value) << field.low
        return word

    def unpack(self, word: int) -> dict[str, int]:
        return {field.name: (word & field.mask) >> field.low for field in self.fields}


RESET = Field(
    "reset", 1, 1, "Drop all work in flight, any waiting output beat and all status; stop the source first"
)
