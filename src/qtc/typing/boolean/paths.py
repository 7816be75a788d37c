"""The type of a Boolean function, which functions.py explains, and the paths that such functions make up."""

Bool = frozenset[int]
FALSE: Bool = frozenset()
TRUE: Bool = frozenset([0])


class Path:
    """The facts that hold on the runs that get somewhere. They are always satisfiable together."""

    __slots__ = ("depth", "fact", "newest", "parent")

    def __init__(self, parent: "Path | None" = None, fact: Bool = TRUE) -> None:
        self.parent = parent
        self.fact = fact
        self.depth: int = parent.depth + 1 if parent else 0
        self.newest: int = max(parent.newest, max(fact)) if parent else 0

    def given(self, fact: Bool) -> "Path":
        return self if fact == TRUE else Path(self, fact)

    def facts(self, since: "Path | None" = None) -> list[Bool]:
        """Return the facts that came after `since`, the oldest first."""
        facts, path = [], self
        while path is not since and path.parent:
            facts.append(path.fact)
            path = path.parent
        return facts[::-1]

    def common(self, other: "Path") -> "Path":
        """Return the longest path that both extend."""
        a, b = self, other
        while a is not b:
            if a.depth < b.depth:
                a, b = b, a
            assert a.parent
            a = a.parent
        return a
