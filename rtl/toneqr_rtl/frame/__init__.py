"""The frame cores. top.py wires the units together; docs/architecture.md draws them.

A block's docstring lists its ports as `in`, `out`, or `both` for a bundle with signals in each direction.
Two inputs go unlisted: `clk`, and `clear`, the synchronous reset that holds between runs. Its terms, beside
those in toneqr_rtl/__init__.py:

record       one tone, as the store holds it (records.py); `packing` says where its parts lie. The QR
             unit moves it in words of one complex number
tile         one CORDIC of the QR unit, with its registers and buffers
entry        one row of a program table
instruction  an entry of the LOAD, FIR or QR table; `task` is its fields
lap          one pass of a sequencer over its list of instructions
fall         the block exponent of the column before, less that of this one
turn         one clock's use of the store
batch        the tones that the QR unit factors at once; a thread is one of those in a tile
head         the step that reads a column's diagonal entry
spoilt       of a stored column: something overflowed on the way to it
doubtful     of a tone at the output: spoilt, clipped, or too near the noise. It leaves marked
"""
