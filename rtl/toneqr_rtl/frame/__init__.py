"""The frame cores. top.py wires the units together; docs/architecture.md draws them.

A block's docstring lists its ports as `in`, `out`, or `both` for a bundle with signals in each direction.
Two inputs go unlisted: `clk`, and `clear`, the synchronous reset that holds between runs. The terms:

record       one tone, as the store holds it (records.py); `packing` says where its parts lie
word         one complex number of a record, which is what the QR unit's buses move in a clock
lane         the path of one real number, beside others like it
tile         one CORDIC of the QR unit, with its registers and buffers
field        one real number in a beat of a stream, or a named part of a register or an entry
entry        one row of a program table
instruction  an entry of the LOAD, FIR or QR table; `task` is its fields
lap          one pass of a sequencer over its list of instructions
step         one piece of the work of the feed, the drain, a kernel or a filter
fall         the block exponent of the column before, less that of this one
turn         one clock's use of the store
batch        the tones that the QR unit factors at once; a thread is one of those in a tile
slot         one of several places that are used in rotation
head         the step that reads a column's diagonal entry
spoilt       of a stored column: something overflowed on the way to it
doubtful     of a tone at the output: spoilt, clipped, or too near the noise. It leaves marked
"""
