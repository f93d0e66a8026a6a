"""Parse the formula of a computed column. A formula is never run as Python."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from engine.base.messages import InputError, Message

MOST_CHARACTERS = 2000
MOST_NESTING = 30
SHOWN = 40  # characters on each side of a mistake
AREA = "area_km2"
# The number of arguments. With exactly two for `max`, the decimal comma of `max(x, 0,5)` shows.
FUNCTIONS = {"log": 1, "log10": 1, "sqrt": 1, "exp": 1, "abs": 1, "min": 2, "max": 2, "where": 3}
FUNCTIONS |= {"lag": 1, "neighbours": 1}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
PRECEDENCE = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
PRECEDENCE |= {"^": 8}
PREFIXES = {"not": 3, "-": 7, "+": 7}
WORDS = ("and", "or", "not")
UNCLOSED = ("`", '"', "'")  # a token of one of these alone lacks its partner
SPELLINGS = {"**": "^", "=": "==", "<>": "!=", "×": "*", "÷": "/", "−": "-"}
NAME = r"[^\W\d]\w*"
TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME})"
    r"|(?P<column>`(?:[^`]|``)+`)"
    r"""|(?P<text>"[^"]*"|'[^']*')"""
    r"|(?P<symbol>\*\*|<>|[<>=!]=|\S)"
)


class Token(NamedTuple):
    """A piece of a formula, with its span. An operation takes `arguments` values."""

    kind: str  # "number", "text", "name", "column", "symbol", "operation" or "end"
    value: str
    start: int
    end: int
    arguments: int = 0


def mistake(formula: str, token: Token, cause: str) -> InputError:
    """Return the error that points at one place in a formula."""
    at = token.start
    return InputError(
        "The formula has a mistake at character {position}, marked ▸ in “{marked}”. {cause}",
        position=at + 1,
        marked=f"{formula[max(at - SHOWN, 0) : at]}▸{formula[at : at + SHOWN]}",
        cause=cause,
    )


def written(column: str) -> str:
    """Return a column's name as a formula has it: in backticks, unless it is one plain word."""
    if re.fullmatch(NAME, column) and column not in WORDS:
        return column
    return "`" + column.replace("`", "``") + "`"


def with_names(formula: str, names: Mapping[str, str]) -> str:
    """Return a formula with its columns renamed, and all else as it was typed."""
    tokens = list(_tokens(formula))
    for token, following in reversed(list(pairwise(tokens))):
        is_column = token.kind == "column" or (token.kind == "name" and following.value != "(")
        if is_column and (name := names.get(token.value, token.value)) != token.value:
            formula = formula[: token.start] + written(name) + formula[token.end :]
    return formula


def parse(formula: str) -> list[Token]:
    """Return a formula's numbers, texts, columns and operations in postfix order."""
    if len(formula) > MOST_CHARACTERS:
        raise InputError(
            "The formula is longer than {most:,} characters. Compute a part of it as a column of "
            "its own.",
            most=MOST_CHARACTERS,
        )
    parser = _Parser(formula)
    parser.expression(0, 0)
    parser.expect("")
    return parser.postfix


def _tokens(formula: str) -> Iterator[Token]:
    for match in TOKEN.finditer(formula):
        kind, value = str(match.lastgroup), match[0]
        if kind == "column":
            value = value[1:-1].replace("``", "`")
        elif kind == "text":
            value = value[1:-1]
        elif kind == "symbol" or value in WORDS:
            kind, value = "symbol", SPELLINGS.get(value, value)
        yield Token(kind, value, *match.span())
    yield Token("end", "", len(formula), len(formula))


class _Parser:
    """A precedence-climbing parser, which appends to `postfix` as it reads."""

    def __init__(self, formula: str) -> None:
        self.formula = formula
        self.unread = list(_tokens(formula))[::-1]
        self.postfix: list[Token] = []

    @property
    def symbol(self) -> str | None:
        """The next token if it is a symbol, "" at the end, and otherwise None."""
        token = self.unread[-1]
        return token.value if token.kind in ("symbol", "end") else None

    def expect(self, symbol: str) -> None:
        """Pass over a symbol that must come next."""
        if self.symbol != symbol:
            raise mistake(self.formula, self.unread[-1], _unexpected(self.symbol))
        self.unread.pop()

    def expression(self, precedence: int, depth: int) -> None:
        """Read an operand, and any operators after it that bind tighter than `precedence`."""
        if depth > MOST_NESTING:
            cause = Message("It is nested too deeply. Compute a part of it as a column of its own.")
            raise mistake(self.formula, self.unread[-1], cause)
        self._operand(depth)
        while (binding := PRECEDENCE.get(self.symbol or "", 0)) > precedence:
            token = self.unread.pop()
            self.expression(binding - 1 if token.value == "^" else binding, depth + 1)
            self.postfix.append(token._replace(kind="operation", arguments=2))
            if token.value in COMPARISONS and self.symbol in COMPARISONS:
                cause = Message("Join two comparisons with `and`, as in `0 < x and x < 5`.")
                raise mistake(self.formula, self.unread[-1], cause)

    def _operand(self, depth: int) -> None:
        symbol, token = self.symbol, self.unread.pop()
        if symbol in PREFIXES:
            self.expression(PREFIXES[symbol], depth + 1)
            self.postfix.append(token._replace(kind="operation", arguments=1))
        elif symbol == "(":
            self.expression(0, depth + 1)
            self.expect(")")
        elif symbol is not None:
            cause = Message("A number or a column's name belongs here.")
            raise mistake(self.formula, token, _unexpected(symbol) if symbol in UNCLOSED else cause)
        elif token.kind == "name" and self.symbol == "(":
            self._call(token, depth)
        elif token.kind == "number" and math.isinf(float(token.value)):
            raise mistake(self.formula, token, Message("This number is too large."))
        else:
            self.postfix.append(token._replace(kind="column") if token.kind == "name" else token)

    def _call(self, token: Token, depth: int) -> None:
        name, count = token.value.lower(), 0
        if name not in FUNCTIONS:
            cause = Message(
                "There is no function `{name}`. Use one of {known:names 12}.",
                name=token.value,
                known=list(FUNCTIONS),
            )
            raise mistake(self.formula, token, cause)
        while not count or self.symbol == ",":
            self.unread.pop()  # the bracket, or a comma
            self.expression(0, depth + 1)
            count += 1
        self.expect(")")
        if count != FUNCTIONS[name]:
            cause = Message(
                "`{name}` takes 1 value. Write decimals with a point.",
                "`{name}` takes {count} values, with commas between. Write decimals with a point.",
                name=name,
                count=FUNCTIONS[name],
            )
            raise mistake(self.formula, token, cause)
        self.postfix.append(token._replace(kind="operation", value=name, arguments=count))


def _unexpected(symbol: str | None) -> Message:
    """Say what is likely wrong where a symbol, or with None a value, cannot stand."""
    if symbol == "":
        return Message("A closing bracket is missing.")
    if symbol == ")":
        return Message("This bracket was never opened.")
    if symbol == ",":
        return Message("Write numbers as `1000` and `0.5`, with no comma.")
    if symbol in UNCLOSED:
        return Message("This quotation mark or backtick is never closed.")
    return Message(
        "An operator such as `+`, `*` or `>` belongs here. Put a name that has spaces or signs in "
        "backticks."
    )
