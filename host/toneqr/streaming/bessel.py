"""The weights of Bessel's formula, as right shifts. They give twice a value, from differences of base tones.

The second and higher differences are already short of DIFFERENCE_DROP bits.
"""

from toneqr.streaming.margins import DIFFERENCE_DROP

THROWBACK = 3  # z is the second difference less (1 + 1/2) / 8 of the fourth, which then needs no term
MIDPOINT_BEND = 3 - DIFFERENCE_DROP  # the midpoint takes -1/8 of the two z, ...
QUARTER_BEND = 5 - DIFFERENCE_DROP  # ... and the quarter points -3/32, which is 1/32 more
QUARTER_THIRD = 5 - DIFFERENCE_DROP  # these differ by the first difference less 1/32 of the third
