"""Sections 6.6, 6.7, 7.4 and 8.3: the protocols on coarse slices, one site at a time.

It has no wires. Sites are (x, y) over a layout of patches, with a boundary or a seam at the first x
of each. A slice learns of an order when the defects that were born under it could arrive.
"""

from collections import defaultdict

from oracles.corner import Lattice
from oracles.streaming import least, resolved

WALLS = ("PREPARE", "INJECT", "INJECT_WIDE", "SEAM")
Q = 3


class ScalarSlice(Lattice):
    def __init__(self, level, distance, tiles, timing, is_last):
        self.side, self.spacing = distance >> level, 2**level
        super().__init__(tuple(self.side * count for count in tiles), is_open=True)
        self.timing, self.is_last = timing, is_last
        self.defects, self.messages, self.promoted = {}, {}, []
        self.orders, self.risen = [], []  # For each firing so far, by patch.
        self.absorbed, self.flags = [], set()

    def tile(self, r):
        return r[0] // self.side, r[1] // self.side

    def order(self, r, ago=0):
        return self.orders[-1 - ago].get(self.tile(r), "OFF") if ago < len(self.orders) else "OFF"

    def in_frame(self, r):
        x, y = (c % self.side for c in r)
        regions = {"PREPARE": x > 0, "INJECT": x > y, "INJECT_WIDE": 0 < x >= y, "SEAM": x == 0}
        return regions.get(self.order(r), False)

    def is_active(self, r):
        if r not in self.sites or self.order(r) == "OFF":
            return False
        return self.tile(r) in self.risen[-1] if self.in_frame(r) else r[0] % self.side > 0

    def step(self, r, axis, sign):
        """Across the lower side of a patch, there is a neighbour only while it is joined."""
        other = super().step(r, axis, sign)
        upper = max(r, other)
        is_joined = "JOIN" in (self.order(upper), self.order(upper, self.timing["t0"]))
        return None if axis and upper[1] % self.side == 0 and not is_joined else other

    def settle(self, records):
        self.defects = resolved(records)
        for r in [r for r in self.defects if not self.is_active(r)]:
            self.absorbed.append(r)
            del self.defects[r]

    def carry(self, target, stays):
        records, messages = defaultdict(list), defaultdict(list)
        for r, timer in self.defects.items():
            records[target(r)].append(timer)
        for (kind, r), timer in self.messages.items():
            for site in {target(r), *[r] * stays(r)}:
                messages[kind, site].append(timer)
        self.settle(records)
        self.messages = {key: t for key, t in least(messages).items() if self.is_active(key[1])}

    def outwards(self, r):
        x = r[0] % self.side
        return self.step(r, 0, 1 if x > (self.side - 1) // 2 else -1) if x else r

    def fire(self, arrivals):
        clock, t0, half = len(self.orders) - 2, self.timing["t0"], (self.side - 1) // 2
        if clock % self.timing["splitting_period"] == 0:
            self.carry(self.outwards, lambda r: r[0] % self.side in (half, half + 1))
        if clock % self.timing["drift_period"] == 0:
            self.carry(
                lambda r: (self.order(r).startswith("INJECT") and self.step(r, 1, -1)) or r,
                lambda r: False,
            )

        def tick(r):
            return not self.is_last or self.order(r) in (*WALLS, "WATCH")

        records, candidates, expired = defaultdict(list), defaultdict(list), []
        for r in arrivals:
            records[r].append(0)
        for r, timer in self.defects.items():
            if tick(r) and timer + 1 == t0:
                expired.append(r)
                continue
            axes = [a for a in (0, 1) if clock % Q == 0 and self.seen(self.messages, r, a)]
            timer = (timer + 1) * tick(r)
            records[self.step(r, axes[0], -1) if axes else r].append(timer)
            for kind in self.kinds:
                candidates[kind, r].append(timer)
        for r, timer in resolved(records).items():
            for kind in self.kinds:
                candidates[kind, r].append(timer)
        self.settle(records)
        for kind, r in ((kind, r) for kind in self.kinds for r in self.sites):
            sources = self.sources(kind, r) if clock % Q < Q - 1 else []
            sources += [r] * self.persists(self.messages, kind, r)
            timers = [self.messages[kind, s] for s in sources if (kind, s) in self.messages]
            timers = [(t + 1) * tick(r) for t in timers if not tick(r) or t + 1 < t0]
            candidates[kind, r] += timers
        self.messages = least({k: t for k, t in candidates.items() if t and self.is_active(k[1])})

        self.promoted.append(expired)
        for r in expired if self.is_last else ():
            self.absorbed.append(r) if self.in_frame(r) else self.flags.add(self.tile(r))


class ScalarLayout:
    def __init__(self, distance, tiles, timing):
        count, self.timing = timing["K"], timing
        self.slices = [
            ScalarSlice(k, distance, tiles, timing, k == count - 1) for k in range(count)
        ]
        self.time = 0

    def step(self, events, orders):
        """The orders are those that the cells have in this round."""
        self.time += 1
        for level in reversed(range(1, len(self.slices))):
            if self.time % 2**level == 0:
                self.fire(self.slices[level], self.slices[level - 1])
        ground = self.slices[0]
        ground.orders.append(orders)
        ground.risen.append(set(orders))
        ground.fire(events)

    def fire(self, parent, child):
        """It takes in what its children did up to the time at which its last firing ended."""
        done, t0 = 2 * len(parent.orders), self.timing["t0"]
        stay = self.timing["M"] * t0
        orders = child.orders[done - t0] if done >= t0 else {}
        lifted = {
            tile
            for tile in orders
            if done >= stay
            and all(
                child.orders[i].get(tile) in WALLS and tile in child.risen[i]
                for i in range(done - stay, done)
            )
        }
        before = parent.risen[-1] if parent.risen else set()
        parent.orders.append(orders)
        parent.risen.append({tile for tile in before | lifted if orders[tile] in WALLS})
        promoted = [r for firing in child.promoted[max(done - 2, 0) : done] for r in firing]
        arrivals = defaultdict(list)
        for x, y in promoted:
            arrivals[x // 2, y // 2].append(0)
        parent.fire(resolved(arrivals))
