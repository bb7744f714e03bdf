import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from word_rules import CHANNELS, random_words, values_of

import polycodes as pc
from polycodes.automaton.gates import lowered
from polycodes.automaton.rule import fingerprint, in_gates
from polycodes.engine.interpreter import evaluate

TORUS = pc.Torus.parse((9, 7), 2)


@given(st.randoms(use_true_random=True))
def test_gates_compute_what_python_does(random):
    start = np.random.default_rng(random.getrandbits(32)).integers(0, 2, (len(CHANNELS), 63))
    state = dict(zip(CHANNELS, start.astype(bool)[..., np.newaxis], strict=True))

    def planes(bits):
        found = evaluate(lowered(bits), TORUS, 0, state)
        return [np.broadcast_to(plane[:, 0], 63).astype(object) for plane in found]

    bits, words = random_words(random, *values_of(start), 30, lambda x, u: x[TORUS.neighbours(u)])
    for bit, expected in bits:
        assert np.array_equal(planes([bit])[0], expected)
    for word, expected in words:
        found = sum(plane * 2**place for place, plane in enumerate(planes(word.bits)))
        assert np.all(found == expected % 2 ** len(word.bits))
        assert word.bounds[0] <= expected.min() <= expected.max() <= word.bounds[1]


def ageing_rule():
    defect, flip = pc.Channel("defect"), pc.Channel("flip")
    age, heard = pc.Integer.register("age", 13), pc.Integer.register("heard", 5)
    count = sum((pc.Integer((defect.at(u),)) for u in (-2, -1, 1, 2)), pc.Integer.of(0))
    oldest = age.at(1).maximum(age.at(-1)).minimum(heard + count)
    updates = age.assigned((oldest.incremented() & defect).replaced(age.equals(9), 2).capped(4))
    updates |= heard.assigned((age >> 1).reduced_by(count).plus(1, negated=flip) - 1)
    updates[flip] = flip ^ (defect & (age >= heard.at(1)) & ~count.is_zero())
    return pc.Rule(1, [pc.Phase(updates)], [defect], [flip], [defect])


def test_integers_stay_whole_and_have_the_gates_that_were_released():
    rule = ageing_rule()
    assert any(isinstance(node, pc.Word) for node in rule.nodes)
    assert not any(isinstance(node, pc.Word) for node in in_gates(rule).nodes)
    # Files of users' decoders hold this digest, as release 0.2 worked it out.
    assert fingerprint(rule) == "7563a6e4224b6eb201663bdc87fb5c6f46465b1c88de3b3071dc21bfc270338e"


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda w: bool(w), TypeError, "no value until it runs"),
        (lambda w: w == 3, TypeError, "use .equals"),
        (lambda w: w + 0.5, pc.PolycodesError, "the value of a Word"),
        (lambda w: w * 2, TypeError, "cannot be multiplied"),
        (lambda w: pc.Integer.of(3) + w, pc.PolycodesError, "by Word.of"),
        (lambda w: w & w, pc.PolycodesError, "must be a polycodes.Bit"),
        (lambda w: w.clipped(3, 2), pc.PolycodesError, "most"),
        (lambda w: w >> -1, pc.PolycodesError, "a shift"),
        (lambda w: w.at(0.5), pc.PolycodesError, "write an offset"),
        (lambda w: (w + 1).assigned(0), pc.PolycodesError, "a bit of a register"),
        (lambda _: pc.Word.register("w", 1, 5), pc.PolycodesError, "least"),
    ],
)
def test_mistakes_are_named(mistake, error, message):
    with pytest.raises(error, match=message):
        mistake(pc.Word.register("w", -8, 7))
