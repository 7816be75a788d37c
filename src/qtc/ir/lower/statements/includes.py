"""`include`: the built-in libraries, and files."""

import os

from openqasm3 import ast

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Label, Problem
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.comments import warn_of_unread_comments
from qtc.frontend.files import read_source
from qtc.frontend.script import Kind, Script
from qtc.frontend.structure import Node, Run, nest
from qtc.frontend.tokens import ACTING_PRAGMA
from qtc.ir import arithmetic, gates, ops
from qtc.ir.lower.base import survey
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Located
from qtc.ir.lower.base.symbols import OpaqueGate
from qtc.ir.lower.statements import declarations, definitions, partly_packed

_DECLARING_COMMENTS = (Keyword.TYPE, Keyword.CODE, Keyword.FORALL)
_WITH_EFFECTS = (ast.QuantumMeasurement, ast.QuantumCallExpression)


def include(cx: Lowering, node: ast.Include) -> None:
    declarations.require_global(cx, "`include`")
    if node.filename in gates.LIBRARIES:
        _library(cx, gates.LIBRARIES[node.filename])
        return
    path, real = _locate(cx, node.filename)
    if real in cx.including:
        chain = " -> ".join(os.path.basename(link) for link in [*cx.including[cx.including.index(real) :], real])
        raise cx.problem(Code.INCLUDE, f'"{node.filename}" includes itself', caption=chain)
    included = cx.scripts[1:]
    if sum(len(script.included_at) for script in included) >= cx.options.max_nesting:
        raise cx.limit("the number of included files", "max_nesting")
    script = next((script for script in included if script.real_path == real), None) or _read(cx, node, path)
    script.included_at.append(cx.parsed.whole)
    script.free_words(cx.script.dialect.own_words)
    with cx.keeping_place():
        cx.script = script
        cx.including = [*cx.including, real]
        if len(script.included_at) == 1:
            lower_script(cx)
        else:
            _again(cx, node.filename)
    _adopt_words(cx, script, node.filename)


def _library(cx: Lowering, library: dict[str, gates.Gate]) -> None:
    cx.library |= library
    for name in library:
        symbol = cx.globals.names.get(name)
        if isinstance(symbol, OpaqueGate) and symbol.arity is None and symbol.returns is None:
            del cx.globals.names[name]  # it had only a `defcal` so far
    cx.shortcuts.forget()


def search(name: str, folders: tuple[str, ...]) -> Located | None:
    for path in (os.path.join(folder, name) for folder in folders):
        if "\0" not in path and os.path.isfile(path):
            return Located(path, os.path.realpath(path))
    return None


def _locate(cx: Lowering, name: str) -> Located:
    folders = (os.path.dirname(cx.script.source.path), *cx.options.include)
    if found := search(name, folders):
        cx.facts.located[name, folders] = found
        return found
    cx.remarks.missing_include = True
    from difflib import get_close_matches

    for meant in get_close_matches(name.lower(), gates.LIBRARIES, n=1, cutoff=0.8):
        raise cx.problem(Code.INCLUDE, f'cannot find "{name}"', help=f'did you mean `"{meant}"`?')
    searched = ", ".join(folder or "." for folder in folders)
    raise cx.problem(Code.INCLUDE, f'cannot find "{name}"', help=f"looked in {searched}; add a folder with -I")


def _read(cx: Lowering, node: ast.Include, path: str) -> Script:
    try:
        source = read_source(path, cx.sources, cx.options, cx.span())
    except Problem:
        cx.remarks.missing_include = True
        raise
    except OSError as error:
        cx.remarks.missing_include = True
        raise cx.problem(Code.INCLUDE, f'cannot read "{node.filename}": {error.strerror}') from None
    script = Script(source, cx.options, cx.diagnostics, cx.script.version)
    cx.scripts.append(script)
    return script


def _again(cx: Lowering, filename: str) -> None:
    """Declarations are read once. Statements run each time, since an include stands for the text of its file."""
    script, nodes = cx.script, nest(cx.script)[0]
    roles = _Roles(cx, nodes)
    if not roles.declares:
        lower_script(cx)
    elif roles.action is None:
        cx.block(roles.includes)
    else:
        labels = [Label(script.included_at[0], "first included here"), Label(roles.action, "this would run again")]
        message = f'"{filename}" is included twice, but it both declares and acts'
        advice = "move its declarations to a file of their own"
        raise cx.problem(Code.INCLUDE, message, script.included_at[-1], labels=labels, help=advice)


class _Roles:
    """What the top level of a file does."""

    def __init__(self, cx: Lowering, nodes: list[Node]) -> None:
        self.script = script = cx.script
        self.declares = False
        self.action: Span | None = None  # the first statement or comment that acts on a run, or checks it
        self.includes: list[Node] = []
        for node in nodes:
            if isinstance(node, Comment):
                self._comment(node)
            elif isinstance(node, Run):
                for index in range(node.start, node.stop):
                    self._statement(index)
            elif node.kind == Kind.DEFINITION:
                self.declares = True
                header = script.parse(node.header)
                attached = definitions.attached_comments(cx, node, header.tree) if header else []
                for comment in node.above or ():
                    if comment not in attached:
                        self._comment(comment)
            elif node.kind < Kind.CALIBRATION or ACTING_PRAGMA.match(script.source.text(script.span(node.header))):
                self.action = self.action or script.span(node.header)

    def _comment(self, comment: Comment) -> None:
        if comment.keyword in _DECLARING_COMMENTS:
            self.declares = True
        elif comment.keyword != Keyword.TAG:
            self.action = self.action or comment.span

    def _statement(self, index: int) -> None:
        parsed = self.script.parse(index)
        if parsed is None or isinstance(parsed.tree, ast.Program | ast.CalibrationGrammarDeclaration):
            return
        if isinstance(parsed.tree, ast.Include):
            self.includes.append(Run(index, index + 1))
            return
        is_declaration = type(parsed.tree) in declarations.RULES
        self.declares |= is_declaration
        if not is_declaration or any(self._acts(part) for part in survey.walk(parsed.tree)):
            self.action = self.action or parsed.whole

    @staticmethod
    def _acts(node: ast.QASMNode) -> bool:
        if isinstance(node, ast.FunctionCall):
            return node.name.name not in arithmetic.FUNCTIONS
        return isinstance(node, _WITH_EFFECTS)


def _adopt_words(cx: Lowering, included: Script, filename: str) -> None:
    before = cx.script.dialect.own_words
    cx.script.free_words(included.dialect.own_words)
    for word in ("true", "false"):
        # The type comments of this file have been parsed already, with the word as a literal.
        if word in cx.script.dialect.own_words - before and word in cx.globals.names:
            message = f'"{filename}" declares `{word}`, which is a literal here'
            raise cx.problem(Code.INCLUDE, message, help="rename it")


def lower_script(cx: Lowering, first: int = 0) -> None:
    """Lower the pieces from `first` on."""
    nodes, comments = nest(cx.script, first=first, leaves_plain_ifs=cx.mode.stretches)
    cx.program.comments += comments
    warn_of_unread_comments(cx.script, cx.script.ends[first - 1] if first else 0)
    if cx.script.is_malformed:
        cx.builder.emit(ops.Broken(cx.script.source.base, (), None))
    if cx.mode.unpacked and cx.script is cx.scripts[0]:
        partly_packed.lower(cx, nodes)
    else:
        cx.block(nodes)
