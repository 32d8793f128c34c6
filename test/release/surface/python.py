"""Prints the public surface of the package in the given folder, a fact a line.

It reads the source and imports nothing, so it needs neither IPython nor pyarrow. What it cannot find counts as lost.
"""

import ast
import sys
from pathlib import Path

folder = Path(sys.argv[1])
modules = {file: ast.parse(file.read_text(encoding="utf-8")).body for file in folder.rglob("*.py")}
statements = [statement for body in modules.values() for statement in body]
classes = {one.name: one for one in statements if isinstance(one, ast.ClassDef)}
# Python's protocols, and those of IPython and namedtuple, are public despite their underscores.
is_public = lambda name: not name.startswith("_") or name.endswith("_") or name == "_asdict"


def decorators(node):
    return {ast.unparse(one) for one in node.decorator_list}


def assigned(statement):
    targets = statement.targets if isinstance(statement, ast.Assign) else [getattr(statement, "target", None)]
    return [target.id for target in targets if isinstance(target, ast.Name)]


def function_facts(name, function, bound):
    args = function.args
    if decorators(function) & {"property", "cached_property"}:
        yield f"{name} is an attribute"
        return
    positional = (args.posonlyargs + args.args)[bound:]
    needed = [one.arg for one, default in zip(args.kwonlyargs, args.kw_defaults) if default is None]
    for count in range(len(positional) - len(args.defaults), len(positional) + 1):
        yield " ".join([f"{name} takes arguments: {count}", *needed])
    yield from (f"{name} takes {one.arg} at {place}" for place, one in enumerate(positional, 1))
    yield from (f"{name} takes {one.arg} by name" for one in args.args + args.kwonlyargs if one.arg != "self")
    if args.kwarg:
        yield f"{name} takes any keyword"


def class_facts(name, definition):
    for base in definition.bases:
        base_name = ast.unparse(base).split("[")[0]
        yield f"{name} is a {base_name}"
        if base_name in classes:
            yield from class_facts(name, classes[base_name])
    methods = {one.name: one for one in definition.body if isinstance(one, ast.FunctionDef)}
    members = dict(methods)
    for statement in definition.body:
        for member in assigned(statement):
            members[member] = methods.get(getattr(statement.value, "id", None))
    for member, method in members.items():
        if is_public(member) and member != "__slots__":
            yield from function_facts(f"{name}.{member}", method, 1) if method else [f"{name}.{member} is an attribute"]


def package_facts():
    body = modules[folder / "__init__.py"]
    imported = {one.asname or one.name: one.name for s in body if isinstance(s, ast.ImportFrom) for one in s.names}
    for statement in body:
        if isinstance(statement, ast.FunctionDef) and is_public(statement.name):
            yield from function_facts(statement.name, statement, 0)
        for name in ast.literal_eval(statement.value) if "__all__" in assigned(statement) else []:
            yield f"{name} is in __all__"
            if imported.get(name) in classes:
                yield from class_facts(name, classes[imported[name]])


def magic_facts():
    kinds = {"line_magic": ["%"], "cell_magic": ["%%"], "line_cell_magic": ["%", "%%"]}
    for definition in (one for one in classes.values() if "magics_class" in decorators(one)):
        for member in definition.body:
            if isinstance(member, ast.FunctionDef):
                yield from (sign + member.name for one in decorators(member) for sign in kinds.get(one, []))
            elif "config=True" in ast.unparse(member):
                yield from (f"%config {definition.name}.{name}" for name in assigned(member))
        # Another name for a magic: self.magics[kind]["name"] = self.magics[kind]["other"]
        for node in ast.walk(definition):
            if isinstance(node, ast.Assign) and ast.unparse(node).startswith("self.magics["):
                yield f"%{node.targets[0].slice.value} is %{node.value.slice.value}"


def flag_facts():
    calls = [(one, one.value) for one in statements if isinstance(getattr(one, "value", None), ast.Call)]
    parsers = {assigned(one)[0]: call.args[0].value for one, call in calls if ast.unparse(call.func) == "Parser"}
    for _, call in calls:
        parser, _, method = ast.unparse(call.func).partition(".")
        if parser not in parsers:
            continue
        magic, options = f"%{parsers[parser]}", {one.arg: one.value for one in call.keywords}
        if method == "add_argument" and "choices" in options:
            yield from (f"{magic} {choice}" for choice in ast.literal_eval(options["choices"]))
        if method == "flag":
            names = call.args[0].value.split()
            for name in names:
                yield f"{magic} {name} {'with' if 'metavar' in options else 'without'} a value"
                yield from (f"{magic} {name} is {other}" for other in names if name > other)
                if "nargs" in options:
                    yield f"{magic} {name} with several values"


print(*package_facts(), *magic_facts(), *flag_facts(), sep="\n")
