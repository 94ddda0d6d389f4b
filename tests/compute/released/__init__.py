"""What each release made public in `compute`: a line for each name, with its parameters if it can be called.

To list a release, run this file from a checkout of it, and keep what it prints here as COMMIT.txt.
"""

import ast
import inspect
import sys
from importlib import import_module
from pathlib import Path


def parameters(thing):
    """Those that have a default end in `=`. None for what is no function or class of ours."""
    if not (inspect.isroutine(thing) or inspect.isclass(thing)) or not thing.__module__.startswith("compute"):
        return None
    found = inspect.signature(thing).parameters.values()
    return [
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty) for each in found
    ]


def defined(body):
    for node in body:
        targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
        names = [each.id for target in targets if target for each in ast.walk(target) if isinstance(each, ast.Name)]
        yield from ((name, node) for name in names or [getattr(node, "name", "_")] if not name.startswith("_"))


def lines():
    for path in sorted(Path("compute").rglob("*.py")):
        module = import_module(".".join(path.with_suffix("").parts).removesuffix(".__init__"))
        for name, node in defined(ast.parse(path.read_text()).body):
            found = {name: getattr(module, name)}
            if isinstance(node, ast.ClassDef):
                methods = (own for own, each in defined(node.body) if isinstance(each, ast.FunctionDef))
                found |= {f"{name}.{own}": getattr(found[name], own) for own in methods}
            yield from (" ".join([module.__name__, key, *(parameters(thing) or ())]) for key, thing in found.items())


if __name__ == "__main__":
    sys.path.insert(0, ".")
    print(*lines(), sep="\n")
