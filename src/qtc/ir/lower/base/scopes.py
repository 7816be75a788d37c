"""Which symbol a name stands for at the point that lowering has reached."""

from collections.abc import Iterator
from contextlib import contextmanager

from qtc.ir.lower.base.symbols import Fixed, Qubits, Scope, Symbol, Variable


class Scopes:
    def __init__(self) -> None:
        self.globals = Scope()
        self.current = self.globals
        self._declared = 0

    @property
    def at_top_level(self) -> bool:
        return self.current is self.globals

    def enter(self) -> None:
        self.current = Scope(self.current, hides_global=self.current.hides_global)

    def leave(self) -> None:
        assert self.current.parent
        self.current = self.current.parent

    @contextmanager
    def inside(self, scope: Scope) -> Iterator[None]:
        before, self.current = self.current, scope
        try:
            yield
        finally:
            self.current = before

    def add(self, symbol: Symbol, table: dict[str, Symbol]) -> None:
        self._declared += 1
        symbol.born = self._declared
        table[symbol.name] = symbol

    def find(self, name: str, *, with_ghosts: bool) -> Symbol | None:
        """Only comments see the `forall` bits."""
        for scope, horizon in self._outwards():
            symbol = scope.names.get(name)
            if with_ghosts:
                symbol = scope.ghosts.get(name, symbol)
            if symbol is not None and _is_seen(symbol, horizon):
                return symbol
        return None

    def find_type(self, name: str) -> Symbol | None:
        for scope, horizon in self._outwards():
            symbol = scope.types.get(name)
            if symbol is not None and _is_seen(symbol, horizon):
                return symbol
        return None

    def visible(self, *, with_ghosts: bool) -> list[str]:
        names = [name for scope, _ in self._outwards() for name in (*scope.names, *scope.ghosts)]
        return [name for name in names if self.find(name, with_ghosts=with_ghosts)]

    def visible_types(self) -> list[str]:
        return [name for scope, _ in self._outwards() for name in scope.types if self.find_type(name)]

    def horizon(self) -> int | None:
        """When the enclosing definition was declared, if there is one."""
        return next((scope.horizon for scope, _ in self._outwards() if scope.horizon is not None), None)

    def _outwards(self) -> Iterator[tuple[Scope, int | None]]:
        """Each scope, with the horizon of the definition that was left on the way to it."""
        scope: Scope | None = self.current
        horizon = None
        while scope is not None:
            yield scope, horizon
            if scope.horizon is not None:
                horizon = scope.horizon
            scope = scope.parent


def _is_seen(symbol: Symbol, horizon: int | None) -> bool:
    """From inside a definition, neither variables, nor qubits, nor anything declared after it can be seen."""
    if horizon is None:
        return True
    if symbol.born > horizon:
        return False
    if isinstance(symbol, Variable):
        return symbol.const or symbol.place.fixed is Fixed.GHOST
    return not isinstance(symbol, Qubits)
