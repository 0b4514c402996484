"""The streaming cores: int16 H in, final Q and R out, in order, with no host. top.py wires the units.

A block's docstring lists its ports as `in`, `out`, or `both`. Three inputs go unlisted: `clk`; `clear`, the
synchronous reset; and `slots`. Its terms, beside those in toneqr_rtl/__init__.py:

slots     the `rate` clocks that the engine gives each tone
time      a constant: the clocks from slot 0 of a tone until it reaches a block
ticket    what travels beside a tone through the engine
window    six neighbouring base tones. The third leads it, and the sixth closes it
follower  a tone between a window's leader and the next base tone, which is interpolated from that window
phase     a follower's place there: a quarter, a half or three quarters of the way
level     the bit length of a tone's largest part of H
spoilt    of a window: a difference or a result overflowed
verdict   whether the guard marks a follower, which the engine then factors
"""
