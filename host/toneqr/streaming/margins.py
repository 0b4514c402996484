"""The word lengths of `stream`'s interpolator, and the margins of its guard."""

import math
from functools import cache

WINDOW = 6  # base tones that give the tones between the middle two
REACH = WINDOW // 2
PHASES = 3  # a filter gives the tones a quarter, a half and three quarters of the way

# A filter keeps second and higher differences without their lowest bits, and in so many bits fewer than
# its samples. A difference that does not fit marks every tone that it would reach.
DIFFERENCE_DROP = 2
SECOND_NARROWER, HIGHER_NARROWER = 4, 5

# R is filtered at one exponent, which starts this far above a base tone's and stays while base tones lie
# from 0 to EXPONENT_SPAN below it.
EXPONENT_LEAD = 1
EXPONENT_SPAN = 2
# Bits that R's filter carries below its fields, since there its rounding counts against alpha.
MMSE_R_EXTRA = 2

# A group of numbers is as rough as its fourth differences and half its third, and as steep as these, its
# second differences and half its first. Q counts relative to 1, R to the largest part of H, and the mapped
# column to its norm. The guard marks a tone where these reach 2 ** -margin:
THIRD_WEIGHT, FIRST_WEIGHT = 1, 1  # right shifts
QQ_MARGIN = 7  # Q's roughness times its slope
PRODUCT_MARGIN = 6  # Q's roughness times the slope of R or of the column, and the other way round
ALPHA_MARGIN = 3  # R's roughness, relative to alpha
ALPHA_PRODUCT_MARGIN = 3  # that times R's slope, likewise
LEAST_ALPHA_LENGTH = 10  # in the last places of R's fields; a shorter alpha would drown in their rounding

# It also marks a tone where any part of H is this far from what the filter makes of the base tones' H:
# 2 ** -H_MARGIN of their mean magnitude, rounded down to a power of two.
H_MARGIN = 8
LEVEL_DROP = 4  # bits of each part that the mean leaves out

# The mapped last column has more bits than R, since its norm divides it.
COLUMN_EXTRA = 2
COLUMN_BITS = 16 + COLUMN_EXTRA
ENERGY_DROP = 6  # bits of each pair of squares that their sum leaves out
ENERGY_BITS = 2 * (COLUMN_BITS - 1) - ENERGY_DROP
MOST_HALVINGS = 7  # a column whose norm is below 2 ** -(this + 1) of full scale is marked
ROOT_INDEX_BITS = 10
ROOT_FRACTION, INVERSE_FRACTION = 15, 13


@cache
def root_table() -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The square root and its inverse at the middle of each step of [0, 1). The first quarter is unused."""
    steps = 1 << ROOT_INDEX_BITS
    roots = [math.sqrt((max(index, steps // 4) + 0.5) / steps) for index in range(steps)]
    return (
        tuple(round(root * (1 << ROOT_FRACTION)) for root in roots),
        tuple(round((1 << INVERSE_FRACTION) / root) for root in roots),
    )
