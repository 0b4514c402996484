"""The MyHDL cores of toneqr, their simulators and the synthesis flow.

`frame` and `streaming` each list their own terms. They share these:

word   the bits that a bus, a memory or a register takes at once; a word length counts them
beat   one transfer of a stream
field  one real number in a beat, or a named part of a register or a table's entry
lane   the path of one real number, beside others like it
bank   like things side by side, always with their kind: of RAM, of registers, of filters
step   one clock's work of a unit that may also wait. A signal of that name says that one happens, and which
slot   one of several places, in a memory or in time, that are used in rotation
tap    a point along a delay line, with its weight if the line is a filter's
"""

from toneqr.moved import keep_old_paths

__getattr__ = keep_old_paths(__name__)
