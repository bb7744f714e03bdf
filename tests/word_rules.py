"""Random expressions of words, each with its meaning in Python's own integers."""

import numpy as np

import polycodes as pc

BOUNDS = [(-128, 127), (-8, 7), (0, 255), (0, 31), (-1000, 1000), (0, 2**17)]
REGISTERS = [pc.Word.register(f"word{i}", *bounds) for i, bounds in enumerate(BOUNDS)]
FLAGS = [pc.Channel("flag0"), pc.Channel("flag1")]
CHANNELS = [*FLAGS, *(bit for register in REGISTERS for bit in register.bits)]


def values_of(bits):
    """The flags and the registers, from an array with a row for each of `CHANNELS`."""
    rows = dict(zip(CHANNELS, bits.astype(object), strict=True))
    numbers = []
    for register in REGISTERS:
        total = sum(rows[bit] << place for place, bit in enumerate(register.bits))
        sign = rows[register.bits[-1]] * (register.bounds[0] < 0)
        numbers.append(total - (sign << len(register.bits)))
    return [rows[flag].astype(bool) for flag in FLAGS], numbers


def random_words(random, flags, numbers, count, shift=None):
    """Lists of (bit, its values) and of (word, its values). `shift` moves values by an offset."""
    bits = list(zip(FLAGS, flags, strict=True))
    words = list(zip(REGISTERS, numbers, strict=True))
    words += [(pc.Word.of(n), 0 * numbers[0] + n) for n in (0, 1, -3, 127, -128, 200)]
    for _ in range(count):
        (a, x), (b, y) = random.choice(words[-3:] + words[:6]), random.choice(words)
        c, z = random.choice(bits)
        k, low, high = (
            random.randint(1, 9),
            *sorted(random.choices([-200, -128, -31, 0, 15, 127, 255], k=2)),
        )
        offset = random.randint(-2, 2), random.randint(-1, 1)
        unsigned, rest = pc.Integer(a.bits[:k]), x % 2 ** len(a.bits[:k])
        width = len(unsigned.bits)
        options = [
            (a + b, x + y),
            (a - b, x - y),
            ((a + b).clipped(low, high), np.clip(x + y, low, high)),
            ((a - b).clipped(-128, 127), np.clip(x - y, -128, 127)),
            (a.clipped(low, high), np.clip(x, low, high)),
            (a.clipped(1 - 2**k, 2**k - 1), np.clip(x, 1 - 2**k, 2**k - 1)),
            (a.minimum(b), np.minimum(x, y)),
            (a.maximum(b), np.maximum(x, y)),
            (abs(a), abs(x)),
            (a >> k, x >> k),
            (a & c, x * z),
            (a.replaced(c, b), np.where(z, y, x)),
            (b + a.negated(c), y + np.where(z, -x, x)),
            ((a + b).wrapped(k), (x + y + 2 ** (k - 1)) % 2**k - 2 ** (k - 1)),
            (a + c, x + z),
            (pc.Word.of((unsigned + 3).capped(3)), np.minimum(rest + 3, 7)),
            (pc.Word.of(unsigned.plus(5, c)), (rest + np.where(z, -5, 5)) % 2**width),
            *([(a.at(*offset), shift(x, offset))] * 2 if shift else []),
        ]
        words.append(random.choice(options))
        place = random.randrange(len(a.bits) or 1)
        tests = [(a < b, x < y), (a.equals(b), x == y), (a.is_negative ^ c, (x < 0) ^ z)]
        tests += [(bit, x >> place & 1) for bit in a.bits[place : place + 1]]
        bit, truth = random.choice(tests)
        bits.append((bit, truth.astype(bool)))
    return bits, words
