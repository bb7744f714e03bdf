"""Section 9: division by a Gröbner basis with orthant messages, on a rectangular torus."""

import itertools


class ScalarDivision:
    """Runs the decoder that a compiled file describes. Sets hold (cell, index) pairs."""

    def __init__(self, document, shape, defects):
        parameters = document["recipe"]["parameters"]
        self.shape = shape
        self.signs = [
            -1 if v in parameters["reflect"] else 1 for v in document["code"]["variables"]
        ]
        self.basis = [document["basis"][j] for j in parameters["priority"]]
        self.orthants = [s for s in itertools.product((0, 1), repeat=len(shape)) if not all(s)]
        self.defects, self.corrections, self.messages = set(defects), set(), set()
        self.epoch_length, self.growth, self.timer = parameters["t0"], parameters["n"], 0

    def moved(self, cell, offset):
        parts = zip(cell, offset, self.signs, self.shape, strict=True)
        return tuple((c + sign * o) % side for c, o, sign, side in parts)

    def along(self, cell, axis, distance):
        return self.moved(cell, [distance * (i == axis) for i in range(len(cell))])

    def indicator(self, axis, cell):
        return any((cell, s) in self.messages for s in self.orthants if s[axis] == 0)

    def move(self, cell, check):
        """Applies a defect's move, if it has one, and returns the checks toggled, its own first."""
        for element in self.basis:
            a, b = element["terms"][0]
            if b == check and all(
                self.indicator(i, self.along(cell, i, -a[i])) for i in range(len(a))
            ):
                origin = self.moved(cell, [-e for e in a])
                for u, slot in element["lift"]:
                    self.corrections ^= {(self.moved(origin, u), slot)}
                return [(self.moved(origin, u), index) for u, index in element["terms"]]
        return None

    def step(self):
        defects = set(self.defects)
        for defect in self.defects:
            for toggled in self.move(*defect) or ():
                defects ^= {toggled}

        messages = set(self.messages)
        messages |= {(cell, s) for cell, _ in self.defects for s in self.orthants}
        for cell, s in self.messages:
            messages |= {(self.along(cell, i, (-1) ** s[i]), s) for i in range(len(s))}

        self.timer += 1
        if self.timer == self.epoch_length:
            messages, self.timer, self.epoch_length = set(), 0, self.epoch_length * self.growth
        self.defects, self.messages = defects, messages
