"""The signals that the bridge's blocks share."""

from toneqr_rtl.blocks.signals import flag, unsigned


class Bytes:
    """A stream of bytes: one moves in each clock with both `valid` and `ready`."""

    def __init__(self) -> None:
        self.data, self.valid, self.ready = unsigned(8), flag(), flag()


word = unsigned  # its released name
