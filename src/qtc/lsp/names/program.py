"""A file together with those that it includes, and the declaration that each name in them stands for."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from qtc.ir import gates
from qtc.lsp.names.model import HIDDEN_FROM_DEFINITIONS, Declaration, Index, Mention, Scope, Word


class Found(NamedTuple):
    file: Index
    declaration: Declaration

    @property
    def identity(self) -> tuple[str, int]:
        """This is the same in every program that includes the file."""
        return os.path.realpath(self.file.path), self.declaration.name.start


def places_to_look(name: str, includer: str, folders: Sequence[str]) -> list[str]:
    """List the paths that `include "name"` may mean, in the order in which they are tried."""
    if name in gates.LIBRARIES or "\0" in name:
        return []
    return [os.path.abspath(os.path.join(folder, name)) for folder in (os.path.dirname(includer), *folders)]


class Program:
    def __init__(self, main: Index, folders: Sequence[str], load: Callable[[str], Index | None]) -> None:
        """`load` gives None for a file that cannot be read."""
        self.main = main
        self.files = {os.path.realpath(main.path): main}
        self.targets: dict[tuple[Index, Word], Index] = {}  # of each `include`
        self._entries: dict[Index, int] = {}  # where in the main file each of the others comes in
        waiting = [(main, name, name.start) for name in reversed(main.includes)]
        while waiting:
            includer, name, entry = waiting.pop()
            paths = places_to_look(name.text[1:-1], includer.path, folders)
            included = next(filter(None, map(load, paths)), None)
            if included is None:
                continue
            self.targets[includer, name] = included
            real = os.path.realpath(included.path)
            if real not in self.files:
                self.files[real] = included
                self._entries[included] = entry
                waiting += [(included, inner, entry) for inner in reversed(included.includes)]
        self.library = self._library()

    def _library(self) -> dict[str, gates.Gate]:
        names = [name.text[1:-1] for file in self.files.values() for name in file.includes]
        libraries = [gates.LIBRARIES[name] for name in names if name in gates.LIBRARIES]
        known = dict(gates.BUILT_IN)
        # A file that includes no library mostly relies on its includer's, or on its SDK's.
        for library in libraries or [gates.STANDARD]:
            known |= library
        return known

    def meaning(self, file: Index, mention: Mention) -> Found | None:
        if mention.declares:
            return Found(file, mention.declares)
        word = mention.word
        candidates = list(self.visible(file, mention.scope, word.start, mention.signature_of, word.text))
        for position, kinds in enumerate(mention.expected):
            for found in candidates:
                if found.declaration.kind in kinds:
                    return found
            # In `s q`, the gate is the library's even if there is a bit `s`.
            if position == 0 and mention.is_call and word.text in self.library:
                break
        return None

    def visible(
        self, file: Index, scope: Scope, offset: int, signature_of: Scope | None, name: str | None = None
    ) -> Iterator[Found]:
        """Yield the declarations that can be seen from a place, the nearest first: all, or those of one name."""
        if signature_of:
            yield from (Found(file, declaration) for declaration in _declared(signature_of, name))
        is_outside_definition = signature_of is not None
        for around in scope.outwards():
            found = [Found(file, own) for own in _declared(around, name) if own.name.start < offset]
            if around is file.globals:
                found += self._from_other_files(file, offset, name)
            for candidate in found:
                if not is_outside_definition or candidate.declaration.kind not in HIDDEN_FROM_DEFINITIONS:
                    yield candidate
            is_outside_definition |= around.definition is not None

    def _from_other_files(self, file: Index, offset: int, name: str | None) -> Iterator[Found]:
        entry = self._entries.get(file, offset)
        for other in self.files.values():
            if other is not file:
                for declaration in _declared(other.globals, name):
                    if self._entries.get(other, declaration.start) <= entry:
                        yield Found(other, declaration)

    def mentions_of(self, wanted: Found) -> Iterator[tuple[Index, Mention]]:
        name = wanted.declaration.name
        real, _ = wanted.identity
        home = self.files.get(real)
        for file in self.files.values():
            for mention in file.mentions:
                found = self.meaning(file, mention) if mention.word.text == name.text else None
                if found and found.file is home and found.declaration.name == name:
                    yield file, mention


def _declared(scope: Scope, name: str | None) -> Iterator[Declaration]:
    """The latest comes first."""
    return reversed(scope.declarations() if name is None else scope.names.get(name, []))
