"""How the other units reach the store, which shares the interpolator's pipeline."""

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import NOISE_BITS
from toneqr.frame.core.instructions import ADDRESS_BITS
from toneqr_rtl.blocks.signals import flag, unsigned
from toneqr_rtl.frame.records import Packing

READ_LATENCY = 3  # from a read's request to its record
WRITE_LATENCY = 6  # from a write's turn to the one clock in which its record is taken


class StoreRead:
    """Every request is served. `record` holds in the clock that `valid` is set."""

    def __init__(self, config: CoreConfig) -> None:
        self.request, self.address = flag(), unsigned(ADDRESS_BITS)
        self.valid, self.record = flag(), Packing(config).signal()


class StoreWrite:
    """Write the columns whose bits are set. The drain gets its turn at once, and the loader after it."""

    def __init__(self, config: CoreConfig) -> None:
        self.request, self.address, self.columns = flag(), unsigned(ADDRESS_BITS), unsigned(config.tx)
        self.record = Packing(config).signal()


class Emitted:
    """A record for the output, and the noise's bit lengths: for each column, in all of it and in its R."""

    def __init__(self, config: CoreConfig) -> None:
        self.valid, self.room = flag(), flag()
        self.record, self.noise = Packing(config).signal(), unsigned(2 * NOISE_BITS * config.tx)
