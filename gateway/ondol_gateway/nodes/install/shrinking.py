"""Rewrites the firmware's source before it is compiled, so that it can be written for people and still fit a board.

MicroPython keeps every name in the heap. Its ``const()`` drops only a name that a module keeps to itself, whereas the
firmware's modules and the gateway share most of its constants. So a constant that is a number is put where it is used,
and parameters, a module's private variables and functions, and a class's private members get a few short names that all
modules share. No public attribute is renamed. Whatever could change a program's meaning is left as it is, or raises
`UnsafeRewriteError`.
"""

import ast
import builtins
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count

_CONSTANT = re.compile(r"_?[A-Z][A-Z0-9_]*")
_PRIVATE = re.compile(r"_[A-Za-z]\w*")
_ARITHMETIC = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.Name, ast.operator, ast.unaryop, ast.Load)
_REFLECTION = {"eval", "exec", "globals", "locals", "vars", "dir", "__dict__"}

Numbers = dict[str, int | float]


class UnsafeRewriteError(Exception):
    """The source does something under which the rewriting cannot be shown to keep its meaning."""

    def __init__(self, module: str, node: ast.AST, cause: str) -> None:
        super().__init__(f"{module}, line {getattr(node, 'lineno', '?')}: {cause}")


def shrink(sources: Mapping[str, str]) -> dict[str, str]:
    """Equivalent sources, by dotted module name. Other code must not use their numbers, private names or keywords."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    for tree in trees.values():
        tree.body = [part for statement in tree.body for part in _at_run_time(statement)]
    numbers = {name: _numbers(tree) for name, tree in trees.items()}
    dropped = {"TYPE_CHECKING"}.union(*numbers.values())
    for name, tree in trees.items():
        _Inliner(name, tree, numbers).visit(tree)
        _refuse_leftovers(name, tree, dropped)
    _rename_members(trees)
    spoken_of = {name for tree in trees.values() for name in _unscoped_names(tree)}
    keywords = {node.arg for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.keyword)}
    for tree in trees.values():
        _rename([tree], {name for name, _ in _bindings(tree) if _PRIVATE.fullmatch(name)} - spoken_of, "_")
        for function in _functions(tree):
            parameters = [*function.args.posonlyargs, *function.args.args, *function.args.kwonlyargs]
            for parameter in parameters:
                parameter.annotation = None
            names = {parameter.arg for parameter in parameters if parameter.arg not in {"self", *keywords}}
            _rename([*parameters, *function.body], names, "a")  # defaults and decorators belong to the scope outside
    return {name: ast.unparse(tree) for name, tree in trees.items()}


class _Inliner(ast.NodeTransformer):
    """Puts numbers in the place of constants, and drops their definitions and imports."""

    def __init__(self, module: str, tree: ast.Module, numbers: Mapping[str, Numbers]) -> None:
        self._own, self._numbers = numbers[module], numbers
        self._values = dict(self._own)
        self._modules: dict[str, Numbers] = {}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    if alias.name in (theirs := numbers.get(node.module or "", {})):
                        self._values[alias.asname or alias.name] = theirs[alias.name]
                    elif theirs := numbers.get(f"{node.module}.{alias.name}", {}):
                        self._modules[alias.asname or alias.name] = theirs
        # A name that is bound once in the whole module means the same in every scope that can see it.
        seen = Counter[str]()
        for name, node in _bindings(tree):
            seen[name] += 1
            if seen[name] > 1 and (name in self._values or name in self._modules):
                raise UnsafeRewriteError(module, node, f"{name} is bound more than once; give one of them another name")

    def visit_Module(self, node: ast.Module) -> ast.AST:
        node.body = [statement for statement in node.body if _assigned(statement) not in self._own]
        return self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        node.names = [alias for alias in node.names if alias.name not in self._numbers.get(node.module or "", ())]
        return node if node.names else ast.Pass()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return _literal(self._values[node.id]) if node.id in self._values else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        theirs = self._modules.get(node.value.id, {}) if isinstance(node.value, ast.Name) else {}
        return (
            _literal(theirs[node.attr])
            if type(node.ctx) is ast.Load and node.attr in theirs
            else self.generic_visit(node)
        )


def _refuse_leftovers(module: str, tree: ast.Module, dropped: Collection[str]) -> None:
    """Nothing that remains may be able to reach a constant that is gone."""
    bound = {name for name, _ in _bindings(tree)}
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(attr=name) | ast.Constant(value=str(name)) if name in dropped:
                cause = f"{name} may be a constant that is dropped; import it from the module that defines it"
            case ast.Name(id=name) if name in dropped and name not in bound:
                cause = f"{name} is used here, but only defined elsewhere"
            case ast.ImportFrom(level=level, names=names) if level or any(
                alias.name == "*" or alias.name in dropped for alias in names
            ):
                cause = "this import may bring in a constant unseen; name it, and the module that defines it"
            case ast.Name(id=name) | ast.Attribute(attr=name) if name in _REFLECTION:
                cause = f"{name} can reach any constant by its name"
            case ast.keyword(arg=None):
                cause = "** can pass any parameter by its name"
            case _:
                continue
        raise UnsafeRewriteError(module, node, cause)


def _rename(roots: Sequence[ast.AST], names: set[str], prefix: str) -> None:
    """Give variables new names throughout. That keeps their meaning if no use of them lies outside the roots."""
    nodes = [node for root in roots for node in ast.walk(root)]
    for node in nodes:
        if isinstance(node, ast.ClassDef):  # whose variables are attributes too
            inner = [part for part in node.body if not isinstance(part, ast.FunctionDef)]
            names -= {name for part in inner for name, _ in _bindings(part)}
            names -= {part.name for part in node.body if isinstance(part, ast.FunctionDef)} | {node.name}
    bindings = [binding for root in roots for binding in _bindings(root)]
    names -= {name for name, node in bindings if not isinstance(node, ast.Name | ast.arg | ast.FunctionDef)}
    taken = {name for name, _ in bindings} | {node.id for node in nodes if isinstance(node, ast.Name)}
    short = (name for number in count() if (name := f"{prefix}{number}") not in taken)
    new_names = dict(zip(sorted(names), short, strict=False))
    for node in nodes:
        field = {ast.Name: "id", ast.arg: "arg", ast.FunctionDef: "name"}.get(type(node))
        if field and getattr(node, field) in new_names:
            setattr(node, field, new_names[getattr(node, field)])


def _rename_members(trees: Mapping[str, ast.Module]) -> None:
    """Give new names to the private attributes and methods that are only ever reached through `self` or `super()`.

    Classes with a common ancestor share their members, and so their new names.
    """
    members = defaultdict[str, list[ast.Attribute | ast.FunctionDef]](list)
    for definition, ancestor in _ancestors(trees).items():
        for method in definition.body:
            if isinstance(method, ast.FunctionDef):
                members[ancestor] += [method, *_own_attributes(method)]
    own = {node for nodes in members.values() for node in nodes}
    elsewhere = {
        word
        for tree in trees.values()
        for node in ast.walk(tree)
        if not (node in own or (isinstance(node, ast.FunctionDef) and node in tree.body))
        for _, value in ast.iter_fields(node)
        if isinstance(value, str)
        for word in re.findall(r"\w+", value)
    }
    for nodes in members.values():
        old_names = [node.attr if isinstance(node, ast.Attribute) else node.name for node in nodes]
        short = (name for number in count() if (name := f"m{number}") not in elsewhere and name not in old_names)
        new_names = dict(zip(sorted(set(filter(_PRIVATE.fullmatch, old_names)) - elsewhere), short, strict=False))
        for node, name in zip(nodes, old_names, strict=True):
            setattr(node, "attr" if isinstance(node, ast.Attribute) else "name", new_names.get(name, name))


def _ancestors(trees: Mapping[str, ast.Module]) -> dict[ast.ClassDef, str]:
    """For each class at the top of a module, the name of its first ancestor among those."""
    classes = {node: module for module, tree in trees.items() for node in tree.body if isinstance(node, ast.ClassDef)}
    names = Counter(node.name for node in classes)
    aliases = {node.asname for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.alias)}
    parents: dict[str, str] = {}
    for node, module in classes.items():
        match node.bases:
            case [ast.Name(id=base)] if names[base] == names[node.name] == 1 and base not in aliases:
                parents[node.name] = base
            case [ast.Name(id=base)] if base not in names and base not in aliases and hasattr(builtins, base):
                pass
            case [_, *_]:
                raise UnsafeRewriteError(module, node, f"{node.name} must have one base, by a name that no other has")

    def ancestor(name: str) -> str:
        return ancestor(parents[name]) if name in parents else name

    return {node: ancestor(node.name) for node in classes}


def _own_attributes(method: ast.FunctionDef) -> list[ast.Attribute]:
    """Those of `self` and `super()`, if `self` can only be the instance."""
    first = [parameter for parameter in method.args.args[:1] if parameter.arg == "self"]
    if method.decorator_list and [ast.unparse(each) for each in method.decorator_list] != ["property"]:
        return []
    if not first or first != [node for name, node in _bindings(method) if name == "self"]:
        return []
    attributes = (node for node in ast.walk(method) if isinstance(node, ast.Attribute))
    return [node for node in attributes if ast.unparse(node.value) in ("self", "super()")]


def _functions(scope: ast.Module | ast.ClassDef) -> Iterator[ast.FunctionDef]:
    """Functions and methods that are inside no other function."""
    for statement in scope.body:
        if isinstance(statement, ast.FunctionDef):
            yield statement
        elif isinstance(statement, ast.ClassDef):
            yield from _functions(statement)


def _unscoped_names(tree: ast.Module) -> Iterator[str]:
    """Those by which this module may mean something of another's."""
    for node in ast.walk(tree):
        match node:
            case (
                ast.Attribute(attr=name)
                | ast.Constant(value=str(name))
                | ast.alias(name=name)
                | ast.keyword(arg=str(name))
            ):
                yield name


def _bindings(tree: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """Every place that gives a name a meaning, or takes it away, in any scope."""
    for node in ast.walk(tree):
        match node:
            case ast.Name(id=name, ctx=ast.Store() | ast.Del()) | ast.arg(arg=name) | ast.alias(asname=str(name)):
                yield name, node
            case ast.alias(name=name):
                yield name.partition(".")[0], node
            case ast.Global(names=names) | ast.Nonlocal(names=names):
                yield from ((name, node) for name in names)
            case _ if bound := getattr(node, "name", None) or getattr(node, "rest", None):
                yield bound, node  # a function, class, exception or pattern


def _numbers(tree: ast.Module) -> Numbers:
    """The module's constants that are numbers, or arithmetic on those before them."""
    found: Numbers = {}
    for statement in tree.body:
        if isinstance(statement, ast.Assign) and _CONSTANT.fullmatch(name := _assigned(statement)):
            nodes = list(ast.walk(statement.value))
            if all(isinstance(n, _ARITHMETIC) and (not isinstance(n, ast.Name) or n.id in found) for n in nodes):
                value = eval(ast.unparse(statement.value), {}, found)
                if type(value) in (int, float):
                    found[name] = value
    return found


def _literal(value: float) -> ast.expr:
    return ast.UnaryOp(ast.USub(), ast.Constant(-value)) if str(value).startswith("-") else ast.Constant(value)


def _assigned(statement: ast.stmt) -> str:
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return ""


def _at_run_time(statement: ast.stmt) -> list[ast.stmt]:
    """The statement, less what is only for type checking."""
    match statement:
        case ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=otherwise):
            return otherwise
        case ast.Assign(targets=[ast.Name(id="TYPE_CHECKING")], value=ast.Constant(value=False)):
            return []
    return [statement]
