"""The small part of Lua that remote commands to a TSP instrument are made of.

    a.b[1].c = -1e-3    t = {1, 2}    print(a.f(), "x")    for _, v in ipairs(t) do ... end

There are no operators, conditions or function definitions: they are syntax errors here.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

Value = None | bool | float | str | list["Value"]
_TOKEN = re.compile(r"""(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\w*|\w+|"[^"]*"|'[^']*'|\S""", re.ASCII)
_CONSTANTS: dict[str, Value] = {"nil": None, "true": True, "false": False}
_RESERVED = {"and", "break", "do", "else", "elseif", "end", "for", "function", "if", "in", "local", "not", "or"}
_RESERVED |= {"repeat", "return", "then", "until", "while", *_CONSTANTS}


class LuaSyntaxError(Exception):
    """Nothing of the chunk is run."""


class LuaRuntimeError(Exception):
    """The rest of the chunk is not run."""


class Host(Protocol):
    """Names are whole paths, such as `trigger.timer[1].delay`."""

    def get(self, name: str) -> Value: ...

    def set(self, name: str, value: Value) -> None: ...

    def call(self, name: str, args: list[Value]) -> list[Value]: ...


Code = Callable[[Host], list[Value]]  # gives its values: none for a statement, any number for a call


@lru_cache(maxsize=1024)
def compiled(text: str) -> Code:
    try:
        return _Parser(text).block("")
    except RecursionError:
        raise LuaSyntaxError("chunk has too many syntax levels") from None


def _first(values: list[Value]) -> Value:
    return values[0] if values else None


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]

    def block(self, end: str) -> Code:
        statements = []
        while not self._take(end):
            statements.append(self._statement())
            self._take(";")

        def run(host: Host) -> list[Value]:
            for statement in statements:
                statement(host)
            return []

        return run

    def _statement(self) -> Code:
        if self._take("for"):
            return self._loop()
        name = self._path()
        if self._take("("):
            return self._call(name)
        self._need("=")
        value = self._expression()

        def assign(host: Host) -> list[Value]:
            host.set(name, _first(value(host)))
            return []

        return assign

    def _loop(self) -> Code:
        index = self._name()
        self._need(",")
        item = self._name()
        self._need("in", "ipairs", "(")
        table = self._expression()
        self._need(")", "do")
        body = self.block("end")

        def loop(host: Host) -> list[Value]:
            items = _first(table(host))
            if not isinstance(items, list):
                raise LuaRuntimeError("bad argument #1 to `ipairs' (table expected)")
            for position, value in enumerate(list(items), 1):
                host.set(index, float(position))
                host.set(item, value)
                body(host)
            return []

        return loop

    def _expression(self) -> Code:
        if self._take("{"):
            items = self._values("}")
            return lambda host: [items(host)]
        token = self._tokens[-1]
        if token in _CONSTANTS or (len(token) > 1 and token[0] in "\"'"):
            self._tokens.pop()
            constant = _CONSTANTS.get(token, token[1:-1])
            return lambda host: [constant]
        if token[:1].isalpha() or token[:1] == "_":
            name = self._path()
            return self._call(name) if self._take("(") else lambda host: [host.get(name)]
        number = -self._number() if self._take("-") else self._number()
        return lambda host: [number]

    def _call(self, name: str) -> Code:
        args = self._values(")")
        return lambda host: host.call(name, args(host))

    def _values(self, end: str) -> Code:
        """Only the last expression of a list keeps all its values."""
        if self._take(end):
            return lambda host: []
        expressions = [self._expression()]
        while self._take(","):
            expressions.append(self._expression())
        self._need(end)
        *others, last = expressions
        return lambda host: [*[_first(each(host)) for each in others], *last(host)]

    def _path(self) -> str:
        path = self._name()
        while True:
            if self._take("."):
                path += "." + self._name()
            elif self._take("["):
                path += f"[{self._number():g}]"
                self._need("]")
            else:
                return path

    def _name(self) -> str:
        token = self._tokens[-1]
        if not (token.isascii() and token.isidentifier()) or token in _RESERVED:
            raise self._unexpected()
        return self._tokens.pop()

    def _number(self) -> float:
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", self._tokens[-1]):
            raise self._unexpected()
        return float(self._tokens.pop())

    def _take(self, token: str) -> bool:
        found = self._tokens[-1] == token
        if found and token:
            self._tokens.pop()
        return found

    def _need(self, *tokens: str) -> None:
        for token in tokens:
            if not self._take(token):
                raise self._unexpected()

    def _unexpected(self) -> LuaSyntaxError:
        return LuaSyntaxError(f"unexpected symbol near `{self._tokens[-1] or '<eof>'}'")
