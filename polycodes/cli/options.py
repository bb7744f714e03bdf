"""Arguments that several commands share, and how their text is read."""

import os
import re
from collections.abc import Iterable
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Annotated, Any

import typer

from polycodes import files
from polycodes.algebra.tokens import LABEL
from polycodes.codes.code import Code
from polycodes.codes.matrices import formats
from polycodes.codes.patch import Patch
from polycodes.compiler import subject_for
from polycodes.computation.frontend.program_file import is_program_file, is_qasm
from polycodes.decoding.compiled_file import CompiledFile
from polycodes.decoding.decoder import Decoder
from polycodes.errors import LimitError, ParseError, PolycodesError, brief, probability
from polycodes.faults.documents import LISTED, noise_name
from polycodes.faults.model import FaultModel, is_circuit
from polycodes.noise.model import CODE_CAPACITY, NoiseModel, as_noise
from polycodes.rules.core.family import BASELINES

_LONGEST_LIST = 1000

CodeName = Annotated[
    str,
    typer.Argument(
        metavar="CODE",
        help="A name from `polycodes list`, a code file, a compiled decoder file, or the two "
        'polynomials of a two-block code, as in "x^3+y+y^2, y^3+x+x^2". Two files of check '
        "matrices are given as hx.mtx,hz.mtx.",
    ),
]
SubjectName = Annotated[
    str,
    typer.Argument(
        metavar="CODE|CIRCUIT",
        help="A name from `polycodes list`, a code file, a compiled decoder file, the two "
        'polynomials of a two-block code, as in "x^3+y+y^2, y^3+x+x^2", or a .stim or .dem file.',
    ),
]
Sectors = Annotated[
    str | None,
    typer.Option(
        metavar="one|coupled|both",
        help="For a circuit file: the sectors whose detectors count. auto couples them.",
    ),
]
RecipeName = Annotated[
    str | None,
    typer.Option(
        "--decoder", metavar="RECIPE", help="A recipe's name, a recipe file or a compiled file."
    ),
]
Decoders = Annotated[
    list[str] | None,
    typer.Option(
        "--decoder", metavar="RECIPE", help="A recipe, a file or a baseline. It may be repeated."
    ),
]
Out = Annotated[
    Path | None,
    typer.Option("-o", "--out", help="A CSV file to add results to. A sweep resumes from it."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask cluster.")]
Errors = Annotated[
    str | None, typer.Option(metavar="X|Z|XZ", help="The sector. By default, the code's first.")
]
Weights = Annotated[
    str | None,
    typer.Option(metavar="LIST", help='One weight a variable, as in "sqrt(3),2*sqrt(2)".'),
]
Reflect = Annotated[
    str | None, typer.Option(metavar="LIST", help="Variables to invert first, as in x,z.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the recipe, as in t0=8."),
]
SIZE_HELP = 'A size: 11, 12x6, x=12,y=6 or "(0,12)(6,3)".'
Size = Annotated[str | None, typer.Option(help=SIZE_HELP)]
Sizes = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="Sizes: 7,11,15 or 12x6 or 8:32:8. By default, the usual."),
]
NoiseName = Annotated[
    str,
    typer.Option(
        metavar="NAME|FILE",
        help="code-capacity, phenomenological, circuit, si1000, or a noise file.",
    ),
]
Rounds = Annotated[int | None, typer.Option(help="Noisy rounds. By default, L.")]
PMeasure = Annotated[str | None, typer.Option(help="The rate of wrong outcomes. By default, p.")]
Bias = Annotated[
    float | None, typer.Option(help="p_Z/(p_X + p_Y) for Pauli noise of total rate p.")
]
Erasure = Annotated[
    str | None, typer.Option(metavar="RATE", help="The rate at which qubits are erased.")
]
SoftReadout = Annotated[
    bool,
    typer.Option("--soft-readout", help="Outcomes are Gaussian, and the decoder is told them."),
]
Seed = Annotated[int | None, typer.Option(help="Equal seeds give equal counts.")]
Workers = Annotated[int | None, typer.Option(help="Threads. By default, one for each core.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a figure: PNG, PDF or SVG.")]
WithBoundaries = Annotated[
    bool, typer.Option("--with-boundaries", help="Work out open boundaries for the code first.")
]
Rates = Annotated[
    str | None,
    typer.Option("--p", metavar="LIST", help="For a code, error rates: 0.01,0.02 or 1%:5%:1%."),
]
SizeKey = Annotated[
    str | None, typer.Option(metavar="KEY", help="For a file: the key of the size.")
]
RateKey = Annotated[
    str | None, typer.Option(metavar="KEY", help="For a file: the key of the error rate.")
]
Group = Annotated[
    str | None, typer.Option(metavar="LIST", help="For a file: the keys that tell families apart.")
]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=LIST", help="For a file: keep only these rows, as in d=5,7,9."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def is_pair(text: str) -> bool:
    """Whether a code is given by its polynomials, and not by a name or a path."""
    is_path = os.path.exists(text) or text.lower().endswith((".toml", ".json"))
    return not is_path and bool(re.search("[,;]", text))


def matrix_files(text: str) -> list[str] | None:
    """The files of H_X and H_Z, if the text names two with a comma between them."""
    parts = [part.strip() for part in text.split(",")]
    if not any(part.lower().endswith(formats.SUFFIXES) for part in parts):
        return None
    if len(parts) != 2:
        raise PolycodesError(
            f"give the files of H_X and H_Z as in hx.mtx,hz.mtx; got {brief(text)}"
        )
    return parts


def read_matrices(text: str) -> Patch | None:
    paths = matrix_files(text)
    return (
        Patch.from_check_matrices(*paths, name=files.one_line(Path(paths[0]).stem))
        if paths
        else None
    )


def read_code(text: str, with_boundaries: bool = False) -> Code:
    """A compiled decoder file stands for its code."""
    if is_circuit(text):
        raise PolycodesError(
            f"{text} is a circuit, and this needs a code; sample, estimate and info --distance "
            "take circuits"
        )
    if os.path.isfile(text) and is_program_file(text):
        raise PolycodesError(
            f"{text} is a program; run and show take those, and Program.to_verilog exports one"
        )
    if with_boundaries:
        return read_code(text).with_boundaries()
    if patch := read_matrices(text):
        return patch.code
    if _is_compiled(text):
        return Decoder.load(text).code
    if not is_pair(text):
        return Code.load(text)
    parts = _items(text, ",;")
    if len(parts) == 1 and text.strip()[0] in "([":
        parts = _items(text.strip()[1:-1], ",;")
    if len(parts) != 2:
        raise PolycodesError(f"a two-block code has two polynomials, got {len(parts)}")
    labels = [match[1].lower() for match in map(LABEL.match, parts) if match]
    if sorted(label.rstrip("}")[-1] for label in labels) == ["x", "z"]:
        raise PolycodesError(
            "two polynomials are the blocks A and B of one generator, and not X and Z generators; "
            "write those in a code file"
        )
    return Code.two_block(*parts[:: -1 if labels in (["b", "a"], ["g", "f"]) else 1])


def leading(decoders: list[str] | None) -> str | None:
    """The first that is ours, if any is. A circuit is read for it, and all get the same shots."""
    return min(decoders, key=BASELINES.__contains__) if decoders else None


def read_subject(
    text: str,
    with_boundaries: bool,
    decoder: str | None,
    sectors: str | None = None,
    parameters: dict[str, Any] | None = None,
) -> Code | FaultModel:
    """A code, a circuit's faults, or those of a compiled decoder if no noise model names them."""
    if (is_circuit(text) and not with_boundaries) or sectors is not None:
        return subject_for(text, decoder, sectors, parameters)
    if _is_compiled(text) and not with_boundaries:
        faults = Decoder.load(text).faults
        return faults if faults.has_probabilities and noise_name(faults) == LISTED else faults.code
    return read_code(text, with_boundaries)


def read_noise(
    name: str | None,
    p_measure: str | None = None,
    bias: float | None = None,
    erasure: float | None = None,
    soft_readout: bool = False,
) -> NoiseModel:
    return as_noise(
        name or CODE_CAPACITY, read_rate(p_measure, "--p-measure"), bias, erasure, soft_readout
    )


def recipe_for(code: str, decoder: str | None) -> str | None:
    """The decoder that was named, or else the compiled file that was given in place of a code."""
    return code if decoder is None and _is_compiled(code) else decoder


def _is_compiled(text: str) -> bool:
    if not os.path.isfile(text) or text in files.shipped("catalog"):
        return False
    if is_circuit(text) or is_qasm(Path(text)):
        return False
    with files.blaming(text):
        return CompiledFile.is_one(files.read_document(Path(text)))


def recipes_for(code: str, decoders: list[str] | None) -> list[str | None]:
    return list(decoders) if decoders else [recipe_for(code, None)]


def require_outputs(outputs: Iterable[Path | None], *inputs: str | None) -> None:
    """Refuses a file that cannot be written, is named twice, or would replace one of `inputs`."""
    taken = {real_path(each) for each in inputs if each and os.path.isfile(each)}
    for path in filter(None, outputs):
        files.require_writable(path)
        if real_path(path) in taken:
            raise PolycodesError(f"{path} is already used in this command; write to another file")
        taken.add(real_path(path))


def real_path(path: files.PathLike) -> str:
    return os.path.realpath(files.expanded(path))


def read_parameters(
    settings: list[str] | None,
    weights: str | None = None,
    reflect: str | None = None,
    option: str = "--set",
) -> dict[str, Any]:
    named = {"weights": weights, "reflect": reflect}
    pairs = [(name, text) for name, text in named.items() if text is not None]
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not equals:
            raise ParseError(f"{option} takes NAME=VALUE, got {brief(setting)}")
        pairs.append((name.strip(), text))
    parameters = {name: files.typed_value(text) for name, text in pairs}
    if len(parameters) < len(pairs):
        raise PolycodesError(f"a name is given twice among {[name for name, _ in pairs]}")
    return parameters


def read_filters(conditions: list[str] | None) -> dict[str, list[str]]:
    filters: dict[str, list[str]] = {}
    for condition in conditions or ():
        key, equals, values = condition.partition("=")
        if not equals:
            raise PolycodesError(f"--where takes KEY=VALUE, got {brief(condition)}")
        # A value may itself hold commas, as "[[72,12,6]]" does.
        whole = [values] if re.search(r"[][(){}=]", values) else []
        filters.setdefault(key.strip(), []).extend(whole + [v.strip() for v in values.split(",")])
    return filters


def read_keys(text: str | None) -> list[str] | None:
    return None if text is None else text.replace(",", " ").split()


def read_sizes(text: str) -> list[str]:
    """Sizes with commas between them. Each is what `Code.on` reads, or a range such as 8:32:8."""
    sizes: list[str] = []
    for item in _items(text):
        name, equals, _ = item.partition("=")
        named = [each.partition("=")[0].strip() for each in sizes[-1].split(",")] if sizes else []
        if equals and sizes and "=" in sizes[-1] and name.strip() not in named:
            sizes[-1] += "," + item  # Named sides belong together until a name comes again.
        else:
            sizes += [str(size) for size in _numbers("--size", item)] if ":" in item else [item]
    return list(dict.fromkeys(sizes))


def read_rates(name: str, text: str) -> list[float]:
    """Probabilities with commas between them: 0.01, 1e-3, 2%, or a range such as 1%:5%:0.5%."""
    _refuse_decimal_comma(name, text)
    rates = [float(rate) for item in _items(text) for rate in _numbers(name, item)]
    return list(dict.fromkeys(probability(name, rate) for rate in rates))


def read_rate(text: str | None, name: str = "--p") -> float | None:
    return None if text is None else probability(name, float(_number(name, text)))


def read_count(name: str, text: str) -> int:
    """A whole number, which may be written as 100_000 or 1e5."""
    number = _number(name, text)
    if re.fullmatch(r"[0-9]{1,3}\.000", text.strip()):
        raise ParseError(f"{name}: write {brief(text)} without a point between the thousands")
    if number != number.to_integral_value():
        raise PolycodesError(f"{name} must be a whole number, got {brief(text)}")
    return int(number)


def read_counts(name: str, text: str) -> list[int]:
    """Whole numbers with commas between them, or ranges such as 100:160."""
    return [read_count(name, str(each)) for item in _items(text) for each in _numbers(name, item)]


def _refuse_decimal_comma(name: str, text: str) -> None:
    if match := re.search(r"(?<![0-9.])(?<![eE][-+])[0-9]+,[0-9]+(?![0-9.])", text):
        raise ParseError(
            f"{name}: {brief(match[0])} seems to have a decimal comma. Write "
            f"{match[0].replace(',', '.')} for one number, or put a space after the comma for two"
        )


def _items(text: str, separators: str = ",") -> list[str]:
    """`text` cut at the commas that lie outside all brackets. LaTeX's thin space is none."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character in separators and depth == 0 and not items[-1].endswith("\\"):
            items.append("")
        else:
            items[-1] += character
    if not all(item.strip() for item in items):
        raise ParseError(f"the list {brief(text)} has an empty item")
    return items


def _numbers(name: str, item: str) -> list[Decimal]:
    """One number, or those of start:stop:step with the stop included. The step may be left out."""
    parts = [_number(name, part) for part in item.split(":")]
    if len(parts) == 1:
        return parts
    start, stop, step = [*parts, Decimal(1)][:3]
    if len(parts) > 3 or step <= 0 or stop < start or (len(parts) == 2 and start % 1 + stop % 1):
        raise ParseError(f"{name}: a range is start:stop:step, rising, got {brief(item)}")
    count = int((stop - start) / step) + 1
    if count > _LONGEST_LIST:
        raise LimitError(f"{name}: a range has at most {_LONGEST_LIST} values, got {brief(item)}")
    return [start + i * step for i in range(count)]


def _number(name: str, text: str) -> Decimal:
    text = text.strip()
    try:
        number = Decimal(text[:-1]) / 100 if text.endswith("%") else Decimal(text)
        if number.is_finite() and (not number or -300 < number.adjusted() < 25):
            return number
    except DecimalException:
        pass
    hint = "; a list, a decimal comma or a comma between thousands is not understood" * (
        "," in text
    )
    raise ParseError(f"{name}: cannot read {brief(text)} as one number{hint}")
