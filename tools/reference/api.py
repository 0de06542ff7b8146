"""The page of the Python interface. Signatures come from the source, where a type still has its short name."""

import ast
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import harnet
from tools.reference.markup import prose, section_link, table

Definition = ast.FunctionDef | ast.ClassDef

#: A longer signature gets a line for each parameter.
_WIDTH = 80

#: A docstring's list of `names: meaning`, with the lines that go on from one indented further.
_SECTION = re.compile(r"^(Attribute|Arg)s:\n((?:    .*\n?)+)", re.MULTILINE)

_OPENING = """\
These are the names in `harnet.__all__`, which keep working from one release to the next. Use them as `harnet.NAME`: the
submodules that they come from are internal. [Python](../python.md) shows them at work.

Times are int64 Unix nanoseconds. Bad input raises `HarnetError`, and suspect input warns with `HarnetWarning`."""


def python_page() -> Iterator[str]:
    names = sorted(harnet.__all__, key=str.lower)
    yield "# Python API"
    yield _OPENING
    yield table(("Name", "What it is"), ((section_link(name), prose(summary(name))) for name in names))
    for name in names:
        yield from _entry(name)


def summary(name: str) -> str:
    """The first sentence of a public name's docstring; empty if that has none, or begins with a list."""
    opening = _SECTION.split(ast.get_docstring(_definition(name)) or "")[0]
    return re.split(r"(?<=\.) ", " ".join(opening.split()))[0]


def _definition(name: str) -> Definition:
    return _definitions_in(inspect.getfile(inspect.unwrap(getattr(harnet, name))))[name]


@cache
def _definitions_in(file: str) -> dict[str, Definition]:
    module = ast.parse(Path(file).read_text(encoding="utf-8"))
    return {node.name: node for node in module.body if isinstance(node, Definition)}


def _entry(name: str) -> Iterator[str]:
    node = _definition(name)
    yield f"## {name}"
    yield _code(_class_signature(node) if isinstance(node, ast.ClassDef) else _function_signature(node, name))
    yield from _docstring(node)
    if isinstance(node, ast.ClassDef):
        for method in _methods(node):
            if ast.get_docstring(method) and not method.name.startswith("_"):  # The others are harnet's own.
                yield f"### {name}.{method.name}"
                yield _code(_function_signature(method, f"{name}.{method.name}"))
                yield from _docstring(method)


def _methods(node: ast.ClassDef) -> list[ast.FunctionDef]:
    return [member for member in node.body if isinstance(member, ast.FunctionDef)]


def _docstring(node: Definition) -> Iterator[str]:
    text = ast.get_docstring(node) or ""
    yield prose(_SECTION.sub("", text).strip())
    for kind, section in _SECTION.findall(text):
        entries = [" ".join(entry.split()).split(": ", 1) for entry in re.split(r"\n(?=\S)", textwrap.dedent(section))]
        rows = ((re.sub(r"\w+", r"`\g<0>`", names), prose(meaning)) for names, meaning in entries)
        yield table(("Argument" if kind == "Arg" else kind, "Meaning"), rows)


def _function_signature(node: ast.FunctionDef, name: str) -> str:
    returns = _type(node.returns)
    if "property" in map(ast.unparse, node.decorator_list):
        return f"{name}: {returns}"
    return _call(name, _parameters(node), f" -> {returns}")


def _class_signature(node: ast.ClassDef) -> str:
    if dataclasses.is_dataclass(getattr(harnet, node.name)):
        return _call(node.name, list(_fields(node)))
    for method in _methods(node):
        if method.name == "__init__":
            return _call(node.name, _parameters(method))
    return _call(f"class {node.name}", [ast.unparse(base) for base in node.bases])


def _parameters(node: ast.FunctionDef) -> list[str]:
    arguments = node.args
    defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
    positional = [_parameter(*pair) for pair in zip(arguments.args, defaults, strict=True)]
    keywords = [_parameter(*pair) for pair in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)]
    if arguments.vararg:
        positional.append("*" + _parameter(arguments.vararg, None))
    elif keywords:
        positional.append("*")
    return [parameter for parameter in positional + keywords if parameter not in ("self", "cls")]


def _parameter(argument: ast.arg, default: ast.expr | None) -> str:
    typed = f"{argument.arg}: {_type(argument.annotation)}" if argument.annotation else argument.arg
    return f"{typed} = {ast.unparse(default)}" if default else typed


def _fields(node: ast.ClassDef) -> Iterator[str]:
    """With the values of their defaults, most of which the source only reads from configs/."""
    fields = {field.name: field for field in dataclasses.fields(getattr(harnet, node.name))}
    for member in node.body:
        if not isinstance(member, ast.AnnAssign):
            continue
        name, annotation = ast.unparse(member.target), _type(member.annotation)
        if annotation == "KW_ONLY":
            yield "*"
        elif name in fields and not name.startswith("_"):
            yield f"{name}: {annotation}{_default(fields[name])}"


def _default(field: dataclasses.Field) -> str:
    if field.default_factory is not dataclasses.MISSING:
        return " = {}" if field.default_factory is dict else f" = {field.default_factory.__name__}()"
    return "" if field.default is dataclasses.MISSING else f" = {field.default!r}"


def _type(annotation: ast.expr | None) -> str:
    """Without the quotes of a forward reference."""
    if annotation is None:
        return "Any"
    return str(annotation.value) if isinstance(annotation, ast.Constant) else ast.unparse(annotation)


def _call(name: str, parameters: list[str], returns: str = "") -> str:
    line = f"{name}({', '.join(parameters)}){returns}"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {parameter}," for parameter in parameters), f"){returns}"])


def _code(text: str) -> str:
    return f"```python\n{text}\n```"
