"""The layering of the package, and the examples in its manual."""

import ast
import graphlib
import inspect
import re
import shlex
import shutil
from collections import Counter, defaultdict
from pathlib import Path

import nbclient
import nbformat
import pytest

from polycodes.rules.core.stage import Stage

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def trees():
    package = ROOT / "polycodes"
    return {
        path.relative_to(package): ast.parse(path.read_bytes()) for path in package.rglob("*.py")
    }


def imports():
    """For each module of the package, the others that it imports when it runs."""
    paths = (ROOT / "polycodes").rglob("*.py")
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    graph = {}
    for module, path in modules.items():
        tree = ast.parse(path.read_bytes())
        if path.name in ("patch.py", "stabilizers.py"):
            # A patch and a sector know their code, and name its type in an annotation.
            tree.body = [each for each in tree.body if not isinstance(each, ast.If)]
        nodes = [n for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)]
        names = {n.module for n in nodes} | {f"{n.module}.{a.name}" for n in nodes for a in n.names}
        graph[module] = names & set(modules)
    # A code makes its patches, and one constructor of a patch has to make its code.
    graph["polycodes.codes.patch"].remove("polycodes.codes.matrices.reading")
    return graph


def test_imports_run_one_way():
    table = (ROOT / "docs" / "architecture.md").read_text("utf-8").split("## Rules")[0]
    layers = [
        "version",
        "errors",
        "limits",
        "nesting",
        "files",
        "caches",
        "collector",
        "progress",
        "waiting",
        *re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE),
    ]
    layers += ["__init__", "__main__"]
    graph = imports()
    graphlib.TopologicalSorter(graph).prepare()
    for module, others in graph.items():
        part, used = module.split(".")[1], {other.split(".")[1] for other in others}
        assert used <= set(layers[: layers.index(part) + 1]), module
        assert part != "engine" or not used & {"codes", "faults", "rules"}, module


def test_only_the_engine_sees_a_back_end():
    inside = ("polycodes.engine.native", "polycodes.engine.interpreter", "polycodes.engine.plain")
    for module, others in imports().items():
        if not module.startswith("polycodes.engine"):
            assert not [other for other in others if other.startswith(inside)], module


def test_only_the_list_of_families_names_the_stages():
    """So no other room can ask which stage it has before it."""
    pending, stages = [Stage], set()
    while pending:
        subclasses = pending.pop().__subclasses__()
        stages |= {each.__name__ for each in subclasses if not inspect.isabstract(each)}
        pending += subclasses
    assert {"Filter", "Window", "Division", "Corner", "Slices"} <= stages
    for path, tree in trees().items():
        imported = {
            a.name for n in ast.walk(tree) if isinstance(n, ast.ImportFrom) for a in n.names
        }
        assert path.parts[0] == "rules" or not imported & stages, path


def test_a_class_name_means_one_thing_in_its_package():
    names = Counter(
        (path.parts[0], node.name)
        for path, tree in trees().items()
        for node in tree.body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_no_private_name_is_used_from_another_room():
    """`os._exit` and llvmlite's `_lock` belong to no room."""
    defined, used = defaultdict(set), defaultdict(set)
    for path, tree in trees().items():
        room = path.parts[0]
        for node in ast.walk(tree):
            match node:
                case ast.FunctionDef(name) | ast.AnnAssign(ast.Name(name)):
                    defined[room].add(name)
                case ast.Attribute(_, name, ast.Store()):
                    defined[room].add(name)
                case ast.Attribute(_, name) | ast.alias(name) if re.match(
                    "_(?!_|exit$|lock$)", name
                ):
                    used[room].add(name)
    assert {
        room: names - defined[room] for room, names in used.items() if names - defined[room]
    } == {}


def examples(page):
    blocks = re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    return [(kind, text) for kind, text in blocks if kind == "python" or "polycodes " in text]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples(page) and page.stem != "tutorial"],
    ids=lambda p: p.name,
)
@pytest.mark.slow
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for kind, text in examples(page):
        if kind == "python":
            exec(text, names)
            continue
        for line in text.replace("\\\n", "").splitlines():
            if line.startswith("polycodes "):
                outcome = cli(*shlex.split(line, comments=True)[1:])
                assert outcome.status == 0, (line, outcome.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
@pytest.mark.slow
def test_notebooks_run(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any(kind != "text/plain" for output in outputs for kind in output.get("data", []))
