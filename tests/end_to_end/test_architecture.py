import ast
import graphlib
import re
from pathlib import Path

import denguefit
from denguefit.model import DEFAULT_MODEL, built_in_names

PACKAGE = Path(denguefit.__file__).parent
LAYERS = [
    "core",
    "model",
    "data solver",
    "analysis",
    "inference",
    "forecasting",
    "control",
    "workflow",
    "interfaces",
    "__init__ __main__",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS, 1) for name in layer.split()}
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


def test_imports_run_one_way():
    wrong = []
    for path, tree in TREES.items():
        own = path.parts[0].removesuffix(".py")
        for node in ast.walk(tree):
            names = [
                f"{getattr(node, 'module', '')}.{alias.name}".strip(".")
                for alias in getattr(node, "names", ())
                if isinstance(alias, ast.alias)
            ]
            for other in (name.split(".")[1] for name in names if name.startswith("denguefit.")):
                if other != own and other in RANK and RANK[other] >= RANK.get(own, 0) and own != "__init__":
                    wrong.append((str(path), other))
    assert wrong == []


def test_no_code_names_a_model_or_its_states_and_parameters():
    models = [denguefit.load_model(name) for name in built_in_names()]
    own = {name for model in models for name in (model.name, *model.states, *model.parameters, *model.controls)}
    # Single letters, the spelling of a Greek one, distributions' names and the role of the susceptible share are
    # ordinary words too.
    own = {name for name in own if len(name) > 1} - {DEFAULT_MODEL, "lambda", "beta", "gamma", "susceptible_share"}
    texts = {node.value for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    assert texts & own == set()


def test_text_files_are_opened_with_an_encoding():
    calls = [ast.unparse(node) for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.Call)]
    assert [
        call for call in calls if re.search(r"(\.(read|write)_text|^open)\([^()]*\)$", call) and "encoding" not in call
    ] == []


def test_no_module_imports_itself_by_way_of_others():
    modules = {".".join(["denguefit", *path.with_suffix("").parts]).removesuffix(".__init__"): path for path in TREES}

    def imported(tree):
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{alias.name}" for alias in node.names]
                yield from (name if name in modules else node.module for name in names)

    # The top of the package imports its names only on first use.
    graph = {name: set(imported(TREES[path])) for name, path in modules.items() if name != "denguefit"}
    assert "denguefit.control.figures" in graph["denguefit.control.plan"]
    graphlib.TopologicalSorter(graph).prepare()


def _underscore_members(tree):
    found = set()
    for node in (inner for outer in ast.walk(tree) if isinstance(outer, ast.ClassDef) for inner in ast.walk(outer)):
        if isinstance(node, ast.FunctionDef):
            found.add(node.name)
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            found.add(node.id if isinstance(node, ast.Name) else node.attr)
    return {name for name in found if re.match("_[^_]", name)}


def test_no_file_uses_the_underscore_members_of_another_files_class():
    own = {path: _underscore_members(tree) for path, tree in TREES.items()}
    ours = set().union(*own.values())
    used = {
        (path, node.attr) for path, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, ast.Attribute)
    }
    assert "_estimate" in ours and {(str(path), name) for path, name in used if name in ours - own[path]} == set()
