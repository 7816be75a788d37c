"""A type comment as the stages after lowering know it: a kind and a place. Any front end can make one."""

from dataclasses import dataclass
from enum import StrEnum

from qtc.base.source import Span


class Keyword(StrEnum):
    """The kinds of type comment. Most are named by the word that they start with."""

    CLAIM = "claim"  # `qubits : A`, or a located type
    SIGNATURE = "signature"  # `A -> B`
    ASSERT = "assert"
    SEPARABLE = "separable"
    ENTANGLED = "entangled"
    EBITS = "ebits"
    DETERMINISTIC = "deterministic"
    DISCARD = "discard"
    ANCILLA = "ancilla"
    BORROWED = "borrowed"
    TRANSVERSAL = "transversal"
    PROBABILITY = "probability"
    IMPLEMENTS = "implements"
    DISTANCE = "distance"
    BROKEN = "broken"  # It does not parse far enough to tell.

    GIVEN = "given"
    FORALL = "forall"
    ASSUME = "assume"
    ERRORS = "errors"
    FAULTS = "faults"
    DECODES = "decodes"
    TYPE = "type"
    CODE = "code"
    OWNER = "owner"
    SEND = "send"
    REVEAL = "reveal"
    TAG = "tag"  # A documentation tag such as `//@author`.


CLAIMS = frozenset(
    [
        Keyword.CLAIM,
        Keyword.SIGNATURE,
        Keyword.ASSERT,
        Keyword.SEPARABLE,
        Keyword.ENTANGLED,
        Keyword.EBITS,
        Keyword.DETERMINISTIC,
        Keyword.DISCARD,
        Keyword.ANCILLA,
        Keyword.BORROWED,
        Keyword.TRANSVERSAL,
        Keyword.PROBABILITY,
        Keyword.IMPLEMENTS,
        Keyword.DISTANCE,
        Keyword.BROKEN,
    ]
)


class Relation(StrEnum):
    """How a claim compares a probability with its bound."""

    EQUAL = "=="
    AT_LEAST = ">="
    AT_MOST = "<="
    ABOVE = ">"
    BELOW = "<"


@dataclass(eq=False)
class Annotation:
    span: Span
    keyword: Keyword = Keyword.BROKEN
    parsed: bool = False
    topic: Span | None = None  # What a message quotes: the type of a claim, or the name of a code.

    @property
    def is_claim(self) -> bool:
        return self.keyword in CLAIMS
