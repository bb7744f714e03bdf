"""Whatever the text, reading OpenQASM soon ends in a program or a refusal."""

import random
import re
import time
import warnings

import pytest

import polycodes as pc

pytest.importorskip("openqasm3")

HEADER = "OPENQASM 3; qubit[2] q; bit[2] c;\n"


def chain(length, calls):
    links = (f"gate g{i + 1} a {{ {f'g{i} a; ' * calls}}}" for i in range(length))
    return "\n".join([*links, f"g{length} q[0];"])


TOO_LARGE = {
    "brackets": ("rz(" + "(" * 5000 + "pi" + ")" * 5000 + ") q;", "brackets nest"),
    "indices": ("x " + "q[" * 5000 + "0" + "]" * 5000 + ";", "brackets nest"),
    "blocks": ("if (c) {" * 5000 + "}" * 5000, "brackets nest"),
    "branches": ("if (c) " * 5000 + "x q;", "nests too deeply"),
    "signs": ("rz(" + "-" * 20_000 + "pi) q;", "1,000 operators"),
    "sum": ("rz(" + "pi + " * 900 + "0) q;", "nests too deeply"),
    "calls": (("f(" * 48 + "0" + ")" * 48 + " q;") * 200, "parsing takes more"),
    "parity": (
        "for int i in [0:6000] { bit m = measure q[0]; c[0] ^= m; if (c[0]) x q[1]; }",
        "expanding",
    ),
    "chain": ("gate g0 a { x a; }" + chain(1500, 1), "nest more than 100 deep"),
    "doubling": ("gate g0 a { x a; }" + chain(60, 2), "expanding"),
    "doubling of nothing": ("gate g0 a { }" + chain(60, 2), "expanding"),
    "bits": ("creg d[999999999*999999999*999999999];", "size of a register"),
    "qubits": ("qreg r[999999999];", "size of a register"),
    "registers": ("".join(f"qubit[65536] r{i};" for i in range(99)), "expanding"),
    "used qubits": ("qubit[40] r; h r;", "limit of 32 qubits"),
    "digits": ("rz(" + "9" * 5000 + ") q;", "too long"),
    "digits in a gate": ("gate x a { U(0x" + "f" * 4000 + ", 0, 0) a; }", "too long"),
    "power": ("rz(9 ** 9 ** 9 ** 9) q;", "4,096 bits"),
    "shift": ("rz(1 << 10 ** 12) q;", "4,096 bits"),
    "squares": ("int[4000] n = 3; for int i in [0:99] n *= n;", "fit|4,096 bits"),
    "float": ("rz(10 ** 400) q;", "finite"),
    "repeats": ("pow(10 ** 12) @ x q;", "expanding"),
    "loop": ("for int i in [0:10 ** 9] { }", "expanding"),
    "operations": ("for int i in [0:10 ** 9] x q;", "20,000 operations"),
    "comments": ("/* " * 100_000, "never closed"),
    "calibration": ("cal " + "{" * 5000, "'cal' is not supported"),
    "characters": ("x q;" * 200_000, "number of characters"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_what_is_too_large_is_refused_quickly(name):
    text, cause = TOO_LARGE[name]
    start = time.process_time()
    with pytest.raises(pc.PolycodesError, match=cause):
        pc.Program.from_qasm(HEADER + text, 3)
    assert time.process_time() - start < 10


VALID = [
    """OPENQASM 2.0; include "qelib1.inc"; // A comment.
    gate turn(a, b) u, v { rz(a / 2) u; cx u, v; u3(pi, b, -b) v; barrier u; }
    qreg q[3]; creg c[2]; h q; turn(pi, pi / 8) q[0], q[2]; measure q[0] -> c[1];
    if (c == 2) cu1(pi / 2 ^ 1) q[1], q[2]; reset q[1]; barrier q;
    if (c == 0) measure q[1] -> c[0];""",
    """OPENQASM 3.0; include "stdgates.inc"; const int n = 3; qubit[n] q; qubit r; /* Two. */
    bit[2] c = "01"; uint[2] k = 2; bool f = true; angle[8] w = pi / 4; float[64] e = 0.5;
    gate s a { pow(0.5) @ z a; } gate g(t) a, b { ctrl @ rz(t) a, b; gphase(t); inv @ s b; }
    for int i in [0:2:n - 1] { h q[i]; negctrl(1) @ x q[i], r; } g(e * pi) q[-1], r; p(w) r;
    c = measure q[0:1]; bit m = measure r; c[0] ^= m; k += 1;
    if (uint[2](c) >= k && !m || f != c[1]) { reset r; s q[{0, 2}]; } else if (~c == 1) y r;""",
]
WORDS = """0 1 2 3 1e999 1e-999 0x1f 99999999999999999999 0.5 2im 3ns $0 "" "1" true ** % << ++ : @
    [ ] ( ) { } ; , let def box delay input array complex duration sizeof durationof end break
    return switch while extern measure pow ctrl gphase sqrt [] () [:] [0,1] #pragma π ² \\"""
TOKEN = r'"[^"]*"|[\w.]+|[=!<>^+-][=>]|&&|\|\||\S'
CLASSES = r"\d.*", r"[a-z]", r"\w+", r"[-+*/^%<>=!&|~]+", r".*"


def mutated(seed):
    """Most changes put a token in the place of a similar one, so that the text still parses."""
    generator = random.Random(seed)
    tokens = re.findall(TOKEN, re.sub(r"//.*", "", generator.choice(VALID)))
    pool = [*tokens, *WORDS.split()]
    for _ in range(generator.choice([1, 1, 1, 2, 3])):
        at, choice = generator.randrange(len(tokens)), generator.random()
        if choice < 0.6:
            at = generator.choice([i for i, each in enumerate(tokens) if each not in "()[]{};,"])
            form = next(each for each in CLASSES if re.fullmatch(each, tokens[at]))
            tokens[at] = generator.choice([word for word in pool if re.fullmatch(form, word)])
        elif choice < 0.7:
            tokens.insert(at, generator.choice(pool))
        elif choice < 0.8:
            del tokens[at : at + generator.randint(1, 3)]
        else:
            ends = [i + 1 for i, each in enumerate(tokens) if each in ";{}"]
            i, at = generator.randrange(len(ends) - 1), generator.choice(ends)
            tokens[at:at] = tokens[ends[i] : ends[i + 1]]
    return " ".join(tokens)


def run_or_refuse(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pc.PolycodesWarning)
        try:
            result = pc.Program.from_qasm(text, 3).run(p=0, shots=4, seed=1, method="logical")
        except pc.PolycodesError:
            return False
    assert not result.failed.any(), text
    return True


def test_mutated_files_run_or_are_refused():
    assert all(map(run_or_refuse, VALID))
    assert sum(run_or_refuse(mutated(seed)) for seed in range(200)) > 5
