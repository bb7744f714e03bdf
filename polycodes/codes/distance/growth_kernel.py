"""The native routine of the exhaustive search. `growth.py` explains what it does."""

from collections.abc import Iterator
from contextlib import contextmanager

from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I64, Array, Pointer, Routine, Value
from polycodes.machine_code.records import Record

UNIT = 2**20
"""The shares of one column add up to at most this."""

FINISHED, STOPPED, SPENT = range(3)
_BANNED = 2**32

FIELDS = Record(
    numbers="columns limit words elements split budget room",
    arrays="""
        check_starts checks member_starts members flipped shares order orbits images
        relation_starts relations holder_starts holders weights heaviest
        score is_lit share is_chosen slack trail path first_banned last_banned lit children
        heads following found shared own
    """,
)
NEXT_TASK, LAST_TASK = range(2)
"""The entries of `shared`. No task after the last is worth doing."""

NODES, FOUND, TASK, CLAIMED, TRAIL = range(5)
"""The entries of `own`."""


@jit.fixed_library("scalar")
def library(_: int) -> ir.Module:
    module = ir.new_module()
    grow = Routine(module, "grow", Array(I64), I64, I64, I64, I64)
    _Search(grow, grow).grow(*grow.arguments[1:])
    _Search(Routine(module, "search", Array(I64)), grow).start()
    return module


class _Search:
    """A column's `score` is the number of lit checks that it touches, or negative while banned."""

    def __init__(self, routine: Routine, grow: Routine) -> None:
        self._routine, self._grow, self._record = routine, grow, routine.arguments[0]
        self._f = FIELDS.read(self._record)

    def start(self) -> None:
        """Grows errors from the first column of each orbit, and then bans that orbit."""
        routine, f = self._routine, self._f
        f.own[CLAIMED] = (f.shared + NEXT_TASK).fetch_add(1) + 1
        with routine.loop(f.columns) as place:
            column = f.order[place]
            self._ban(column)
            with routine.when(f.orbits[column].compare("==", column)):
                images = f.images + column * f.elements
                with routine.loop(f.elements) as element:
                    f.following[element], f.heads[images[element]] = (
                        f.heads[images[element]],
                        element + 1,
                    )
                zero = routine.constant(0)
                self._descend(column, zero, zero, zero, zero)
                with routine.loop(f.elements) as element:
                    f.heads[images[element]] = 0
        routine.finish(FINISHED)

    def grow(self, depth: Value, lit_at: Value, count: Value, children_at: Value) -> None:
        """Tries every way to complete the error of `depth` columns, which lights `count` checks."""
        routine, f = self._routine, self._f
        f.own[NODES] += 1
        self._leave(f.budget < f.own[NODES], SPENT)
        self._leave((f.shared + LAST_TASK).acquired() < f.own[TASK] + 1, STOPPED)
        with routine.when(~count.is_set()):
            self._record_if_logical(depth)
            routine.finish(FINISHED)

        allowed = (f.limit - depth) * UNIT
        check, needed = self._bound(f.lit + lit_at, count, allowed)
        f.first_banned[depth] = f.own[TRAIL]
        children, end = f.children + children_at, routine.variable(0)
        with (
            self._each(f.member_starts, f.members, check) as column,
            routine.when(f.score[column] < _BANNED),
        ):
            covered = routine.variable(0)
            with self._each(f.check_starts, f.checks, column) as own:
                covered.value += f.share[own] * f.is_lit[own]
            is_viable = ~(allowed + covered.value < needed + UNIT)
            with routine.when(is_viable):
                self._insert(children, end.value, (covered.value << 32) + column)
                end.value += 1
            with routine.when(~is_viable):
                self._ban(column)
        with routine.loop(end.value) as place:
            column = children[place] & 2**32 - 1
            f.last_banned[depth] = f.own[TRAIL]
            self._ban(column)
            self._descend(column, depth, lit_at, count, children_at + end.value)
        routine.finish(FINISHED)

    def _bound(self, lit: Pointer, count: Value, allowed: Value) -> tuple[Value, Value]:
        """The lit check with the fewest free columns, and a least number of columns to clear all.

        A check's share is 1/m, where m is the most lit checks that one of its columns touches.
        """
        routine, f = self._routine, self._f
        needed, fewest = routine.variable(0), routine.variable(-1)
        with routine.loop(count) as place:
            check, most, free = lit[place], routine.variable(0), routine.variable(0)
            with self._each(f.member_starts, f.members, check) as column:
                score = f.score[column]
                most.value = routine.intrinsic("llvm.smax.i64", most.value, score)
                free.value += score >> 63 ^ 1
            f.share[check] = share = f.shares[most.value]
            needed.value += share
            self._leave(allowed < needed.value, FINISHED)
            fewest.value = fewest.value.at_most((free.value << 32) + check)
        return fewest.value & 2**32 - 1, needed.value

    def _insert(self, children: Pointer, count: Value, key: Value) -> None:
        """Keeps them in decreasing order, so the column that clears most is tried first."""
        carried = self._routine.variable(key)
        with self._routine.loop(count) as place:
            least = children[place].at_most(carried.value)
            children[place] += carried.value - least
            carried.value = least
        children[count] = carried.value

    def _descend(
        self, column: Value, depth: Value, lit_at: Value, count: Value, children_at: Value
    ) -> None:
        """Adds a column, grows the error, and takes the column back.

        Every thread walks the top of the tree. A subtree at the depth `split` is a task for one.
        """
        routine, f = self._routine, self._f
        is_task = (depth + 1).compare("==", f.split)
        f.own[TASK] += is_task.to(I64)
        with routine.when(~is_task | f.own[TASK].compare("==", f.own[CLAIMED])):
            trail = f.own[TRAIL]
            f.path[depth], f.is_chosen[column] = column, 1
            with routine.when(~self._repeats_earlier_work(column, depth)):
                self._toggle(column)
                self._spare_stabilizers(column)
                lit, end = f.lit + lit_at + count, routine.variable(0)
                with routine.loop(count) as place:
                    lit[end.value] = check = f.lit[lit_at + place]
                    end.value += f.is_lit[check]
                with self._each(f.check_starts, f.checks, column) as check:
                    lit[end.value] = check
                    end.value += f.is_lit[check]
                arguments = depth + 1, lit_at + count, end.value, children_at
                status = routine.call(self._grow, self._record, *arguments)
                self._leave(status.is_set(), status)
                self._toggle(column)
                with self._each(f.relation_starts, f.relations, column) as relation:
                    f.slack[relation] += f.weights[column]
            f.is_chosen[column] = 0
            with routine.loop(f.own[TRAIL], trail) as place:
                f.score[f.trail[place]] += _BANNED
            f.own[TRAIL] = trail
            with routine.when(is_task):
                f.own[CLAIMED] = (f.shared + NEXT_TASK).fetch_add(1) + 1

    def _toggle(self, column: Value) -> None:
        f = self._f
        with self._each(f.check_starts, f.checks, column) as check:
            f.is_lit[check] = is_lit = f.is_lit[check] ^ 1
            with self._each(f.member_starts, f.members, check) as other:
                f.score[other] += is_lit * 2 - 1

    def _spare_stabilizers(self, column: Value) -> None:
        """Bans the columns with which the error would hold more than half of a stabilizer."""
        routine, f = self._routine, self._f
        with self._each(f.relation_starts, f.relations, column) as relation:
            f.slack[relation] = slack = f.slack[relation] - f.weights[column]
            with (
                routine.when(slack < f.heaviest[relation]),
                self._each(f.holder_starts, f.holders, relation) as other,
            ):
                self._ban(other, slack < f.weights[other])

    def _repeats_earlier_work(self, column: Value, depth: Value) -> Value:
        """Whether the error holds an image of a branch that has been ruled out.

        If a symmetry takes the first columns of the path into the error, then the images of the
        columns that were tried before the next one are banned.
        """
        routine, f = self._routine, self._f
        repeats = self._routine.variable(0)
        with routine.loop(depth + 1) as place:
            following = routine.variable(f.heads[f.path[place]])
            with routine.forever() as no_more:
                no_more.unless(following.value.is_set())
                images, level = f.images + (following.value - 1), routine.variable(1)
                following.value = f.following[following.value - 1]
                is_new = routine.variable(place.compare("==", depth))
                with routine.forever() as unmatched:
                    unmatched.unless(level.value < depth + 1)
                    with (
                        routine.when(is_new.value | level.value.compare("==", depth)),
                        routine.loop(f.last_banned[level.value], f.first_banned[level.value]) as i,
                    ):
                        image = images[f.trail[i] * f.elements]
                        repeats.value |= f.is_chosen[image]
                        self._ban(image)
                    image = images[f.path[level.value] * f.elements]
                    unmatched.unless(f.is_chosen[image].is_set())
                    is_new.value |= image.compare("==", column)
                    level.value += 1
        verdict: Value = repeats.value.is_set()
        return verdict

    def _record_if_logical(self, depth: Value) -> None:
        routine, f = self._routine, self._f
        is_logical = routine.variable(0)
        with routine.loop(f.words) as word:
            flips = routine.variable(0)
            with routine.loop(depth) as place:
                flips.value ^= f.flipped[f.path[place] * f.words + word]
            is_logical.value |= flips.value
        with routine.when(is_logical.value.is_set()):
            found = f.found + f.own[FOUND] * f.limit
            with routine.loop(depth) as place:
                found[place] = f.path[place] + 1
            f.own[FOUND] += 1
            with routine.when(f.own[FOUND].compare("==", f.room)):
                f.shared[LAST_TASK] = f.shared[LAST_TASK].at_most(f.own[TASK] + 1)
                routine.finish(STOPPED)

    def _ban(self, column: Value, condition: Value | None = None) -> None:
        """It goes on the trail unless it is banned already."""
        f = self._f
        is_due = f.score[column] >> 63 ^ 1
        is_due = is_due if condition is None else is_due & condition.to(I64)
        f.trail[f.own[TRAIL]] = column
        f.own[TRAIL] += is_due
        f.score[column] -= is_due * _BANNED

    def _leave(self, condition: Value, status: Value | int) -> None:
        with self._routine.when(condition):
            self._routine.finish(status)

    @contextmanager
    def _each(self, starts: Pointer, members: Pointer, number: Value) -> Iterator[Value]:
        with self._routine.loop(starts[number + 1], starts[number]) as place:
            yield members[place]
