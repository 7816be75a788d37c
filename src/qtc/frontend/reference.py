"""The reference parser of openqasm3, driven directly: in ANTLR's fast SLL mode, silent, and with located errors."""

from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from antlr4.error.Errors import ParseCancellationException
from antlr4.error.ErrorStrategy import BailErrorStrategy
from openqasm3 import ast, parser
from openqasm3._antlr.qasm3Lexer import qasm3Lexer
from openqasm3._antlr.qasm3Parser import qasm3Parser


class Rejected(Exception):
    """The text does not parse from `offset` on. `reason` is empty where a token was simply unexpected."""

    def __init__(self, offset: int, reason: str = "", is_lexical: bool = False) -> None:
        super().__init__(offset, reason)
        self.offset = offset
        self.reason = reason
        self.is_lexical = is_lexical


class _RaiseAtBadCharacter(ErrorListener):  # type: ignore[misc]
    def syntaxError(self, lexer: Any, *details: object) -> None:
        raise Rejected(lexer._tokenStartCharIndex, is_lexical=True)


class _Visitor(parser.QASMNodeVisitor):
    """A statement is parsed out of context, so lowering checks where `break` and `return` may stand."""

    def _in_loop(self) -> bool:
        return True

    def _in_subroutine(self) -> bool:
        return True

    def _chain(self, context: Any) -> ast.Expression:
        # A parity of a thousand bits nests a thousand deep on the left: walk it without recursion.
        spine = []
        while hasattr(context, "op") and context.getChildCount() == 3:
            spine.append(context)
            context = context.getChild(0)
        tree: ast.Expression = self.visit(context)
        for link in reversed(spine):
            tree = ast.BinaryExpression(ast.BinaryOperator[link.op.text], tree, self.visit(link.getChild(2)))
            tree.span = parser.get_span(link)
        return tree

    visitAdditiveExpression = visitMultiplicativeExpression = _chain
    visitBitwiseAndExpression = visitBitwiseXorExpression = visitBitwiseOrExpression = _chain
    visitLogicalAndExpression = visitLogicalOrExpression = _chain


def _tree(text: str, mode: object) -> Any:
    lexer = qasm3Lexer(InputStream(text))
    lexer.removeErrorListeners()
    lexer.addErrorListener(_RaiseAtBadCharacter())
    grammar = qasm3Parser(CommonTokenStream(lexer))
    grammar.removeErrorListeners()
    grammar._errHandler = BailErrorStrategy()
    grammar._interp.predictionMode = mode
    try:
        return grammar.program()
    except ParseCancellationException as error:
        raise Rejected(error.args[0].offendingToken.start) from None


def first_error(text: str) -> int | None:
    try:
        _tree(text, PredictionMode.SLL)
    except Rejected as error:
        return error.offset
    return None


def parse(text: str) -> ast.Program:
    try:
        tree = _tree(text, PredictionMode.SLL)
    except Rejected:
        tree = _tree(text, PredictionMode.LL)
    try:
        program: ast.Program = _Visitor().visitProgram(tree)  # type: ignore[no-untyped-call]
    except parser.QASM3ParsingError as error:
        reason = str(error).partition(": ")[2].partition(", but received")[0]
        raise Rejected(error.column or 0, reason) from None
    return program
