"""Parses OpenQASM 2 and 3 with the reference parser of version 3, in bounded time."""

import re
from collections.abc import Iterator
from typing import Any

from polycodes import files, limits
from polycodes.errors import (
    LimitError,
    ParseError,
    PolycodesError,
    brief,
    optional_import,
    whole_number,
)

_TEXT_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(\*/|\Z)', re.DOTALL)
_HEADER = re.compile(r"\s*OPENQASM\s+([^\s;]*)")
_WORDS_OF_2 = {"OPENQASM", "include", "qreg", "creg", "gate", "if", "measure", "reset", "barrier"}
_UNSUPPORTED = ("opaque", "cal", "defcal")
_LONGEST_TOKEN = 2048
_SPARE_TOKENS = 2**13


def kind(node: Any) -> str:
    """The name of a node's class. The package that has the classes is optional."""
    return type(node).__name__


def in_words(node: Any) -> str:
    words = re.sub("(?<=[a-z])(?=[A-Z])|(?<=IO)", " ", kind(node)).lower()
    return f"{'an' if words[0] in 'aeio' else 'a'} {words}"


def parse(text: str) -> tuple[int, list[Any]]:
    """The version, 2 or 3, and the statements as nodes of `openqasm3.ast`."""
    whole_number("the number of characters", len(text), 0, limits.QASM_CHARACTERS)
    text = re.sub("\r\n?", "\n", text.removeprefix("\ufeff"))
    text = _TEXT_OR_COMMENT.sub(_blanked, text)
    version = _version(text)
    if not text.strip():
        return version, []
    library = optional_import("openqasm3.parser", "qasm")
    try:
        tree = _tree(list(_tokens(text, version, library)), library)
        return version, library.QASMNodeVisitor().visitProgram(tree).statements
    except library.QASM3ParsingError as error:
        reason = re.sub(r"^L(\d+):C\d+", r"line \1", files.one_line(str(error)))
        raise ParseError(reason[:200]) from None
    except RecursionError:
        raise LimitError("an expression or a chain of statements nests too deeply") from None


def _blanked(found: re.Match[str]) -> str:
    """A comment becomes a space, and keeps its line ends."""
    if found[1] == "":
        line = found.string.count("\n", 0, found.start()) + 1
        raise ParseError(f"line {line}: this comment is never closed")
    return found[0] if found[0][0] == '"' else " " + "\n" * found[0].count("\n")


def _version(text: str) -> int:
    """Only version 3 may leave out the header, but the library of version 2 gives that one away."""
    if not (header := _HEADER.match(text)):
        return 2 if '"qelib1.inc"' in text else 3
    if not re.fullmatch(r"2(\.0)?|3(\.[01])?", header[1]):
        raise ParseError(f"the version of OpenQASM must be 2.0, 3.0 or 3.1, got {brief(header[1])}")
    return int(header[1][0])


def _tokens(text: str, version: int, library: Any) -> Iterator[Any]:
    antlr = optional_import("antlr4", "qasm")
    lexer = library.qasm3Lexer(antlr.InputStream(text))
    lexer.notifyListeners = lambda error: _refuse_character(text, error.startIndex)
    # Version 2 may give its registers and gates names that version 3 reserves.
    names = _declared_names(text) - _WORDS_OF_2 if version == 2 else set()
    depth, operators, previous = 0, 0, ";"
    while (token := lexer.nextToken()).type != antlr.Token.EOF:
        word = token.text
        depth += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
        if depth > limits.NESTING:
            raise LimitError(f"line {token.line}: brackets nest more than {limits.NESTING} deep")
        operators = 0 if word == ";" else operators + (word[0] in "+-*/%^&|~!<>=@")
        if operators > limits.QASM_OPERATORS:
            raise LimitError(
                f"line {token.line}: a statement has more than {limits.QASM_OPERATORS:,} operators"
            )
        if len(word) > _LONGEST_TOKEN:
            raise LimitError(f"line {token.line}: {brief(word)} is too long")
        if word in _UNSUPPORTED and previous in (";", "{", "}"):
            raise PolycodesError(f"line {token.line}: {brief(word)} is not supported")
        if word in names:
            token.type = lexer.Identifier
        elif word == "^" and version == 2:
            token.type, token.text = lexer.DOUBLE_ASTERISK, "**"
        previous = word
        yield token
    yield token


def _declared_names(text: str) -> set[str]:
    declarations = re.findall(r"\b(?:[qc]reg\s+(\w+)|gate\s([\w\s,()]*))", text)
    return set(re.findall(r"\b[A-Za-z_]\w*", " ".join(map(" ".join, declarations))))


def _refuse_character(text: str, start: int) -> None:
    line, rest = text.count("\n", 0, start) + 1, text[start:].partition("\n")[0]
    raise ParseError(f"line {line}: cannot read {brief(rest)}")


def _tree(tokens: list[Any], library: Any) -> Any:
    antlr = optional_import("antlr4", "qasm")
    listed = optional_import("antlr4.ListTokenSource", "qasm").ListTokenSource(tokens)
    stream = antlr.CommonTokenStream(listed)
    budget = limits.Budget("parsing", limits.QASM_LOOKAHEAD * (len(tokens) + _SPARE_TOKENS))
    consume = stream.consume

    def counted() -> None:
        """The parser looks ahead anew at each level of an expression."""
        budget.spend(1)
        consume()

    stream.consume = counted
    parser = library.qasm3Parser(stream)
    parser.removeErrorListeners()
    parser._errHandler = library.BailErrorStrategy()
    # The default mode is 15 times as slow on a list of gates, and far worse on nested branches.
    predictor = antlr.ParserATNSimulator(
        parser, parser.atn, parser.decisionsToDFA, parser.sharedContextCache
    )
    predictor.predictionMode, parser._interp = antlr.PredictionMode.SLL, predictor
    try:
        return parser.program()
    except (library.ParseCancellationException, library.RecognitionException) as error:
        cause = next(iter(error.args), error)
        token = getattr(cause, "offendingToken", None) or parser.getCurrentToken()
        place = "the end of the file" if token.type == antlr.Token.EOF else brief(token.text)
        is_reserved = token.text.isalpha() and token.type != parser.Identifier
        hint = ", which is a reserved word" * (is_reserved and token.text not in _WORDS_OF_2)
        raise ParseError(
            f"line {token.line}: this is not valid OpenQASM at {place}{hint}"
        ) from None
