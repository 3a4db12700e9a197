"""What a source file says: the part that a name rests on, and the modules and files it mentions."""

import ast
from collections.abc import Iterable, Iterator
from functools import lru_cache

from antbench_core.hashing import digest

# With one of these, any name of the file may be in use.
_REFLECTION = {"globals", "locals", "vars", "eval", "exec", "modules", "__subclasses__"}
# Calls and decorators that change nothing outside what they return.
_PURE = {
    *("solver", "Parameter", "partial", "wraps", "cache", "lru_cache", "dataclass", "njit", "jit"),
    *("array", "zeros", "ones", "arange", "linspace", "sqrt", "range", "float", "int", "dict"),
}
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_LONGEST_PATH = 300


def _is_text(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _is_main_block(statement: ast.stmt) -> bool:
    if not isinstance(statement, ast.If) or statement.orelse:
        return False
    return ast.unparse(statement.test) == "__name__ == '__main__'"


@lru_cache(maxsize=256)
def statements(source: str) -> tuple[ast.stmt, ...]:
    """Those that an import runs, without docstrings."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)):
            node.body = [item for item in node.body if not _is_text(item)] or [ast.Pass()]
    return tuple(statement for statement in tree.body if not _is_main_block(statement))


def _nodes(body: Iterable[ast.AST]) -> Iterator[ast.AST]:
    for statement in body:
        yield from ast.walk(statement)


def _is_pure(called: ast.expr) -> bool:
    while isinstance(called, ast.Call):
        called = called.func
    return getattr(called, "attr", getattr(called, "id", None)) in _PURE


def _only_defines(statement: ast.stmt) -> set[str]:
    """The names that it binds, if it does nothing else."""
    if isinstance(statement, _DEFINITIONS):
        # A base class or a metaclass may keep a register of its subclasses.
        inherits = isinstance(statement, ast.ClassDef) and (statement.bases or statement.keywords)
        is_plain = not inherits and all(map(_is_pure, statement.decorator_list))
        return {statement.name} if is_plain else set()
    if isinstance(statement, ast.Import | ast.ImportFrom):
        names = {(alias.asname or alias.name).partition(".")[0] for alias in statement.names}
        return set() if "*" in names else names
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        calls = [node for node in ast.walk(statement) if isinstance(node, ast.Call)]
        bound = [target.id for target in targets if isinstance(target, ast.Name)]
        if len(bound) == len(targets) and all(map(_is_pure, calls)):
            return set(bound)
    return set()


def _words(statement: ast.stmt) -> set[str]:
    names = {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}
    attributes = {node.attr for node in ast.walk(statement) if isinstance(node, ast.Attribute)}
    return names | (attributes & {"modules", "__subclasses__"})


def _used_part(statement: ast.stmt, used: set[str]) -> ast.stmt:
    """An import without the names that only other code needs."""
    if not isinstance(statement, ast.Import | ast.ImportFrom) or not _only_defines(statement):
        return statement
    names = [item for item in statement.names if (item.asname or item.name).split(".")[0] in used]
    if isinstance(statement, ast.Import):
        return ast.Import(names)
    return ast.ImportFrom(statement.module, names, statement.level)


def statements_behind(source: str, names: Iterable[str]) -> tuple[ast.stmt, ...]:
    """All but the definitions that these names cannot reach."""
    body = statements(source)
    left_out = {statement: _only_defines(statement) for statement in body}
    used = set(names)
    while reached := [item for item, bound in left_out.items() if not bound or bound & used]:
        for statement in reached:
            del left_out[statement]
            used |= _words(statement)
    if used & _REFLECTION:
        return body
    return tuple(_used_part(statement, used) for statement in body if statement not in left_out)


def syntax_digest(body: Iterable[ast.stmt]) -> str:
    """Comments and layout do not count."""
    return digest(*map(ast.unparse, body))


def imported_names(body: Iterable[ast.stmt]) -> set[str]:
    """Dotted names that may be modules. Relative ones begin with their dots."""
    names = set()
    for node in _nodes(body):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = "." * node.level + (f"{node.module}." if node.module else "")
            names |= {base + alias.name for alias in node.names}
    return names


def may_be_path(value: object) -> bool:
    return isinstance(value, str) and 0 < len(value) < _LONGEST_PATH and value.isprintable()


def quoted_paths(body: Iterable[ast.stmt]) -> set[str]:
    constants = (node.value for node in _nodes(body) if isinstance(node, ast.Constant))
    return {str(value) for value in constants if may_be_path(value)}
