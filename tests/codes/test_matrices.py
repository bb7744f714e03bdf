"""Check matrices in and out."""

import json
import warnings

import galois
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import polycodes as pc

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
HAMMING_ALIST = """7 3\n3 4\n1 1 2 1 2 2 3\n4 4 4
1 0 0\n2 0 0\n1 2 0\n3 0 0\n1 3 0\n2 3 0\n1 2 3\n1 3 5 7\n2 3 6 7\n4 5 6 7\n"""


def matrices(patch):
    return patch.check_matrix("Z").toarray(), patch.check_matrix("X").toarray()


def rows(matrix):
    return {row.tobytes() for row in np.asarray(matrix, np.uint8)}


def gross_by_kronecker_products():
    x = np.kron(np.roll(np.eye(12, dtype=int), 1, 1), np.eye(6, dtype=int))
    y = np.kron(np.eye(12, dtype=int), np.roll(np.eye(6, dtype=int), 1, 1))
    a, b = x @ x @ x + y + y @ y, y @ y @ y + x + x @ x
    return np.hstack([a, b]), np.hstack([b.T, a.T])


def test_the_gross_code_as_its_paper_builds_it():
    hx, hz = gross_by_kronecker_products()
    patch = pc.Patch.from_check_matrices(hx, hz)
    assert (patch.size, patch.k, str(patch.distance())) == ([12, 6], 12, "12")
    assert all(map(np.array_equal, matrices(patch), (hx, hz)))
    assert patch.code.is_topological()


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("toric", (4, 6)),
        ("color-666", 6),
        ("twisted-42-6-6", None),
        ("twisted-120-8-12", None),
        ("bb-90-8-10", None),
        ("haah", 4),
        ("x-cube", (3, 4, 5)),
        ("toric-3d", 4),
        ("color-488", 4),
        ("repetition", 9),
    ],
)
def test_polynomials_are_recovered(name, size):
    given = pc.Code.load(name).on(size)
    with warnings.catch_warnings(action="ignore", category=pc.PolycodesWarning):
        patch = pc.Patch.from_check_matrices(*matrices(given))
    assert list(map(rows, matrices(patch))) == list(map(rows, matrices(given)))
    assert (patch.k, patch.code.qubits) == (given.k, given.code.qubits)


def test_another_order_is_recovered_and_announced():
    hx, hz = gross_by_kronecker_products()
    by_cell = np.arange(144).reshape(2, 72).T.ravel()
    with pytest.warns(pc.PolycodesWarning, match="c·2 \\+ j"):
        patch = pc.Patch.from_check_matrices(hx[:, by_cell], hz[:, by_cell])
    assert rows(matrices(patch)[0]) == rows(hx)
    shuffled = np.random.default_rng(0).permutation(72)[:71]
    with pytest.warns(pc.PolycodesWarning, match="other rows"):
        patch = pc.Patch.from_check_matrices(hx[shuffled], hz[::-1])
    assert list(map(rows, matrices(patch))) == [rows(hx), rows(hz)]
    assert pc.sample(patch.code, "division", p=0.001, shots=100, seed=1).failures < 20


def test_any_commuting_pair_has_n_k_and_d():
    order = np.random.default_rng(0).permutation(144)
    hx, hz = (each[:, order] for each in gross_by_kronecker_products())
    patch = pc.Patch.from_check_matrices(hx, scipy.sparse.csr_array(hz))
    found = patch.distance("X", count=True)
    assert (patch.has_code, patch.n, patch.k, found.lower, found.count) == (
        False,
        144,
        12,
        12,
        1884,
    )
    error = np.bincount(found.slots, minlength=144)
    assert not (hz @ error % 2).any()
    assert np.linalg.matrix_rank(galois.GF2(np.vstack([hx, error]))) == 67
    xs, zs = patch.stim_logicals()
    assert not xs[0].commutes(zs[0])
    assert all(xs[0].commutes(each) for each in patch.stim_stabilizers())
    for use in lambda: patch.code, lambda: patch.size, lambda: pc.stim_circuit(patch, p=0.01):
        with pytest.raises(pc.PolycodesError, match="Looked for: translations"):
            use()


@pytest.mark.parametrize("suffix", [".mtx", ".npz", ".alist"])
def test_files_go_out_and_come_back(tmp_path, suffix):
    given, paths = pc.Code.load("surface").on(4), [tmp_path / f"h{p}{suffix}" for p in "xz"]
    given.save_check_matrices(*paths)
    assert all(map(np.array_equal, matrices(pc.Patch.from_check_matrices(*paths)), matrices(given)))
    if read := {".mtx": scipy.io.mmread, ".npz": scipy.sparse.load_npz}.get(suffix):
        assert np.array_equal(read(paths[0]).toarray(), matrices(given)[0])


def test_files_of_other_tools(tmp_path):
    (tmp_path / "h.alist").write_bytes(HAMMING_ALIST.replace("\n", "\r\n").encode("utf-8-sig"))
    (tmp_path / "bare.alist").write_text(HAMMING_ALIST.replace(" 0", ""))
    scipy.io.mmwrite(tmp_path / "dense.mtx", HAMMING)
    np.savez(tmp_path / "both.npz", Hx=HAMMING, H_Z=HAMMING)
    for name in "h.alist", "bare.alist", "dense.mtx", "both.npz":
        steane = pc.Patch.from_check_matrices(tmp_path / name, tmp_path / name)
        assert (steane.n, steane.k, str(steane.distance())) == (7, 1, "3")
    steane.save_check_matrices(tmp_path / "x.alist", tmp_path / "z.alist")
    assert (tmp_path / "x.alist").read_text() == HAMMING_ALIST


@pytest.mark.parametrize(
    ("hx", "message"),
    [
        (HAMMING * 2, "must be 0 or 1, got 2 in row 0"),
        (HAMMING.T, "3 columns"),
        (np.eye(7), "row 0 of hx and row 0 of hz do not commute"),
        ([[1, 0], [1]], "same length"),
        (HAMMING[0], "must be a matrix"),
        (("h.alist", HAMMING_ALIST.replace("4 5 6 7", "3 5 6 7")), "not give the same entries"),
        (("h.alist", HAMMING_ALIST[:-4]), "weights add up"),
        (("h.mtx", "%%MatrixMarket matrix coordinate integer general\n9999999 7 1\n"), "may have"),
        (("h.mtx", "1 0 1"), "not a MatrixMarket"),
        (("h.npz", "1 0 1"), "not a .npz"),
        (("h.txt", "1 0 1"), "must end in"),
    ],
)
def test_mistakes_are_named(tmp_path, hx, message):
    if isinstance(hx, tuple):
        (path := tmp_path / hx[0]).write_text(hx[1])
        hx = path
    with pytest.raises(pc.PolycodesError, match=message):
        pc.Patch.from_check_matrices(hx, HAMMING)


def test_the_commands_and_the_board(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("info", "bb-72-12-6", "--matrices", "x.mtx,z.alist", "--board", "b.json").status == 0
    assert cli("info", "x.mtx,z.alist", "--distance", "--json").json["distance"]["upper"] == 6
    assert cli("compile", "x.mtx,z.alist", "--decoder", "division").status == 0
    entry = json.loads((tmp_path / "b.json").read_text())
    assert (entry["code_type"], entry["n"], entry["k"], entry["distance"]["d"]) == (
        "CSS",
        72,
        12,
        6,
    )
    for pauli, other in "XZ", "ZX":
        witness = set(entry["distance"][pauli]["witness"])
        assert len(witness) == 6
        assert not any(len(witness.intersection(check)) % 2 for check in entry["checks"][other])
    (tmp_path / "h.alist").write_text(HAMMING_ALIST)
    out = cli("info", "h.alist,h.alist", "--distance").out
    assert "n = 7, k = 1" in out
    assert "Looked for" in out
    assert "Looked for" in cli("sample", "h.alist,h.alist", "--p", "0.01").err
