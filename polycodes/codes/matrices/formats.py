"""Binary matrices as arrays, and as MatrixMarket, .npz and alist files."""

import io
import itertools
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from polycodes import files, limits
from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.errors import LimitError, ParseError, PolycodesError, brief, whole_number

MatrixLike: TypeAlias = "ArrayLike | Sparse | files.PathLike"

SUFFIXES = (".mtx", ".mm", ".npz", ".alist")


def suffix_of(path: files.PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise PolycodesError(f"the name of a matrix file must end in {', '.join(SUFFIXES)}")
    return suffix


def as_matrix(name: str, source: Any) -> Sparse:
    """From a dense or sparse array of zeros and ones, or from a file."""
    if not isinstance(source, str | os.PathLike):
        with files.blaming(name):
            return _binary(source)
    with files.blaming(source):
        suffix = suffix_of(source)
        data = files.read_bytes(Path(source), limits.MATRIX_BYTES)
        if suffix == ".npz":
            return _binary(_from_npz(data, name))
        text = files.decode(data)
        return _from_alist(text) if suffix == ".alist" else _binary(_from_matrix_market(text))


def write_matrix(path: files.PathLike, matrix: Sparse) -> None:
    import scipy.io
    import scipy.sparse

    suffix, buffer = suffix_of(path), io.BytesIO()
    if suffix == ".npz":
        scipy.sparse.save_npz(buffer, matrix)
    elif suffix == ".alist":
        buffer.write(_to_alist(matrix).encode())
    else:
        scipy.io.mmwrite(buffer, matrix.astype(np.int64), field="integer", symmetry="general")
    files.write_file(path, buffer.getvalue())


def _require_modest(shape: Sequence[int], entries: int = 0) -> None:
    if max(shape) > limits.MATRIX_SIDE or entries > limits.MATRIX_ENTRIES:
        raise LimitError(
            f"a matrix may have {limits.MATRIX_SIDE:,} rows and columns and "
            f"{limits.MATRIX_ENTRIES:,} entries, got the shape {tuple(map(int, shape))}"
        )


def _binary(array: Any) -> Sparse:
    from scipy.sparse import coo_matrix, issparse

    try:
        array = array if issparse(array) else np.asarray(array)
    except ValueError:
        raise PolycodesError("its rows must have the same length") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise PolycodesError(
            f"it must be a matrix of zeros and ones, got the shape {array.shape} and {array.dtype}"
        )
    _require_modest(array.shape)
    entries = coo_matrix(array.astype(np.float64) if issparse(array) else array.astype(np.float32))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    for place in np.flatnonzero(entries.data != 1)[:1]:
        raise PolycodesError(
            f"every entry must be 0 or 1, got {entries.data[place]:g} in row {entries.row[place]} "
            f"and column {entries.col[place]}, counting from 0"
        )
    return sparse.from_entries(entries.row, entries.col, entries.shape)


def _from_matrix_market(text: str) -> Any:
    import scipy.io

    lines = filter(None, map(str.strip, text.splitlines()))
    data = "".join(f"{line}\n" for line in lines).replace("\0", "?").encode()
    try:
        rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(data))
        _require_modest((rows, columns), entries)
        return scipy.io.mmread(io.BytesIO(data)) if entries else np.zeros((rows, columns), np.bool)
    except LimitError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise ParseError(f"not a MatrixMarket file: {files.one_line(str(error))[:200]}") from None


def _from_npz(data: bytes, name: str) -> Any:
    """SciPy's sparse matrix, or NumPy's only array, or the one that is called hx or hz."""
    from scipy.sparse import load_npz

    try:
        size = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
        whole_number("its size when unpacked", size, 0, limits.MATRIX_BYTES)
        arrays = np.load(io.BytesIO(data))
        if "format" in arrays:
            _require_modest(arrays["shape"])
            matrix = load_npz(io.BytesIO(data))
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            return matrix
        keys = [key for key in arrays if key.lower().replace("_", "") == name] or list(arrays)
        if len(keys) != 1:
            raise ParseError(f"it must hold one array, or one named {name}; it has {brief(keys)}")
        return arrays[keys[0]]
    except PolycodesError:
        raise
    except Exception as error:  # A damaged archive can fail in many ways.
        if "Object arrays" in str(error):
            raise ParseError(
                "it holds Python objects; write each sparse matrix by scipy.sparse.save_npz"
            ) from None
        raise ParseError(f"not a .npz file: {files.one_line(str(error))[:200]}") from None


def _from_alist(text: str) -> Sparse:
    """MacKay's format, in which columns come first and zeros may pad the lists."""
    numbers = [whole_number("a number in an alist file", each, 0) for each in text.split()]
    if len(numbers) < 4:
        raise ParseError(
            "an alist file starts with its columns, its rows and their largest weights"
        )
    columns, rows = numbers[:2]
    _require_modest((rows, columns))
    weights, rest = numbers[4 : 4 + columns + rows], numbers[4 + columns + rows :]
    members = [each - 1 for each in rest if each]
    if len(weights) < columns + rows or sum(weights) != len(members):
        raise ParseError(
            f"its weights add up to {sum(weights)}, but it lists {len(members)} entries"
        )
    ends = itertools.pairwise(itertools.accumulate(weights, initial=0))
    lists = [members[start:stop] for start, stop in ends]
    by_column = [(i, j) for j, each in enumerate(lists[:columns]) for i in each]
    by_row = [(i, j) for i, each in enumerate(lists[columns:]) for j in each]
    if sorted(by_column) != sorted(by_row) or len(set(by_row)) < len(by_row):
        raise ParseError("its lists of columns and of rows do not give the same entries, once each")
    return sparse.from_lists(lists[columns:], columns)


def _to_alist(matrix: Sparse) -> str:
    parts = sparse.column_lists(matrix), sparse.row_lists(matrix)
    most = [max(map(len, part), default=0) for part in parts]
    lines = [matrix.shape[::-1], most, *(map(len, part) for part in parts)]
    for part, width in zip(parts, most, strict=True):
        lines += [[j + 1 for j in each] + [0] * (width - len(each)) for each in part]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
