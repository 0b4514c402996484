"""Where each entry of a tone sits in the two streams and in the store.

All indices count from zero. Streams are little-endian, and each tone starts on a new beat.
"""

from dataclasses import dataclass
from functools import cache

from toneqr.fabric.layout import Entry as Entry
from toneqr.fabric.layout import output_entries as output_entries
from toneqr.frame.core.config import CoreConfig, ceil_div


@cache
def mark_field(rx: int, tx: int) -> int:
    """The output field whose sign bit is the guard's mark: R's last entry, which is never negative."""
    return len(output_entries(rx, tx)) - 1


@dataclass(frozen=True)
class Record:
    """A tone inside the core: for each column k, rx + tx complex words that share a block exponent.

    The first rx words hold h_k, later q_k. Word rx + j holds r_kj for j > k. For j < k it holds row j of
    the extra rows of q_k under MMSE. For j = k it pairs the two real diagonals: r_kk and that row's entry.
    On the way in, R's places hold the regulariser, whose diagonal is alpha.
    """

    rx: int
    tx: int

    def q(self, row: int, column: int) -> int:
        return column * (self.rx + self.tx) + row

    def r(self, row: int, column: int) -> int:
        return self.q(self.rx + column, row)

    def extra(self, row: int, column: int) -> int:
        return self.q(self.rx + row, column)

    def column_of(self, word: int) -> int:
        return word // (self.rx + self.tx)

    def lane(self, entry: Entry) -> int:
        """An entry's place among the record's real numbers."""
        word = self.q if entry.matrix == "q" else self.r
        return 2 * word(entry.row, entry.column) + entry.part

    def output_lanes(self) -> list[int]:
        return [self.lane(entry) for entry in output_entries(self.rx, self.tx)]

    def stored_lanes(self) -> list[int]:
        """The lanes that the store keeps: no reduction reads the last column's extra rows."""
        last = self.tx - 1
        unused = {*range(2 * self.extra(0, last), 2 * self.r(last, last)), 2 * self.r(last, last) + 1}
        return [lane for lane in range(2 * self.tx * (self.rx + self.tx)) if lane not in unused]

    def extra_lanes(self) -> list[int]:
        """The stored lanes that hold the extra rows."""
        return sorted(set(self.stored_lanes()) - set(self.output_lanes()))

    def input_words(self) -> list[int]:
        """The words of an input tone: H by rows, the regulariser's diagonal, then the rest of it by rows.

        A tone may stop early (see the IN_BEATS register); what is missing is zero.
        """
        h = [self.q(i, k) for i in range(self.rx) for k in range(self.tx)]
        upper = [self.r(k, j) for k in range(self.tx) for j in range(k + 1, self.tx)]
        return h + [self.r(k, k) for k in range(self.tx)] + upper


def input_beats(config: CoreConfig, words: int) -> int:
    """Beats that carry the first `words` words of an input tone."""
    return ceil_div(words, config.in_words)
