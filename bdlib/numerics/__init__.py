"""Private: arrays in, arrays out. Nothing here knows what a model is.

Each algorithm is written once, with ``+``, ``*``, ``/`` and slicing on non-negative numbers.
:func:`bdlib.numerics.arithmetic.evaluate` runs it on floats, on floats with wide exponents, on
fractions or on symbols. All of them share three conventions, which make zero rates ordinary
input: x / 0 is infinite for x > 0, 0 / 0 is 0, and 0 times infinity is 0.
"""
