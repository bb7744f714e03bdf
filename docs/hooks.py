"""Hooks for mkdocs: the reference, made from `polycodes.__all__`, and links that leave docs/."""

import json
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import griffe
from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parent.parent
SECTIONS = ("Functions", "Classes", "Errors and warnings", "Type aliases")

# Code is matched first, so that what looks like a link inside it is passed over.
CODE_OR_LINK = re.compile(
    r"^ *```.*?^ *```|`[^`]+`|!?\[(?P<text>[^\[\]]*)\]\((?P<path>\.\./[^)#\s]*)[^)]*\)", re.M | re.S
)
CODE_OR_DOCTEST = re.compile(r"^ *```.*?^ *```|(?P<doctest>^>>> .*?(?=\n\n|\Z))", re.M | re.S)

log = logging.getLogger("mkdocs.hooks")
reference: dict[str, list[griffe.Object | griffe.Alias]] = {}


class Doctests(Extension, Preprocessor):
    """Shows `>>>` lines outside an `Examples:` section as code. Markdown takes them for quotes."""

    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(self, "doctests", 28)  # Fences are read at 25, so after this.

    def run(self, lines: list[str]) -> list[str]:
        def fenced(match: re.Match[str]) -> str:
            return f"```pycon\n{match[0]}\n```" if match["doctest"] else match[0]

        return CODE_OR_DOCTEST.sub(fenced, "\n".join(lines)).split("\n")


@event_priority(50)  # Before mkdocstrings copies the list of extensions.
def on_config(config: MkDocsConfig) -> None:
    """Reads the package, and lists its public names in the navigation."""
    config.markdown_extensions.append(Doctests())
    package = griffe.load("polycodes", search_paths=[ROOT])
    public = {str(name): package[str(name)] for name in package.exports}
    entries = {alias.name: alias for alias in type_aliases(package)} | public
    (navigation,) = (item["Reference"] for item in config.nav if "Reference" in item)
    reference.clear()
    for section in SECTIONS:
        names = sorted(name for name, entry in entries.items() if section_of(entry) == section)
        reference[section] = [entries[name] for name in names]
        navigation.append({section: [{name: address(entries[name])} for name in names]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Adds a page for each name."""
    for entries in reference.values():
        for entry in entries:
            files.append(File.generated(config, address(entry), content=page_of(entry)))


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Completes the reference's overview, and turns links that leave docs/ into text."""
    if page.file.src_uri == "reference.md":
        markdown += "".join(overview())
    docs = Path(config.docs_dir).resolve()

    def rewritten(match: re.Match[str]) -> str:
        if match["path"] is None:
            return match[0]
        target = ((docs / page.file.src_uri).parent / unquote(match["path"])).resolve()
        if target.is_relative_to(docs) or not target.is_relative_to(ROOT):
            return match[0]
        if not target.exists():
            log.warning("%s links to %s, which does not exist", page.file.src_uri, match["path"])
        return f"{match['text']} (`{target.relative_to(ROOT).as_posix()}` in the repository)"

    return CODE_OR_LINK.sub(rewritten, markdown)


def type_aliases(module: griffe.Module) -> Iterator[griffe.Object]:
    """The aliases ending in `Like` that a module and its submodules define."""
    for name, member in module.members.items():
        if member.is_alias or name.startswith("_"):
            continue
        if member.is_module:
            yield from type_aliases(member)
        elif name.endswith("Like"):
            yield member


def section_of(entry: griffe.Object | griffe.Alias) -> str:
    if entry.is_function:
        return "Functions"
    if entry.is_class and not entry.name.endswith("Like"):
        return "Errors and warnings" if entry.name.endswith(("Error", "Warning")) else "Classes"
    return "Type aliases"


def address(entry: griffe.Object | griffe.Alias) -> str:
    # A folder a section keeps `Threshold` and `threshold` apart where file names ignore case.
    return f"reference/{section_of(entry).split()[0].lower()}/{entry.name}.md"


def page_of(entry: griffe.Object | griffe.Alias) -> str:
    options = {"show_root_full_path": entry.parent.path == "polycodes"}
    if entry.is_class:
        options |= {"members": members_of(entry), "merge_init_into_class": is_called(entry)}
    return f"::: {entry.path}\n    options: {json.dumps(options)}"


def members_of(cls: griffe.Class) -> list[str]:
    """Public members and documented operators, less the fields that `Attributes:` describes."""
    described = {item.name for section in parsed(cls, "attributes") for item in section.value}
    return [
        name
        for name, member in cls.all_members.items()
        if (member.is_special and member.has_docstring and name != "__init__")
        or (not name.startswith("_") and (member.has_docstring or name not in described))
    ]


def is_called(cls: griffe.Class) -> bool:
    """Whether to show the constructor. It must have `Args:`, or take only public fields."""
    if (constructor := cls.all_members.get("__init__")) is None:
        return False
    if parsed(cls, "parameters") or parsed(constructor, "parameters"):
        return True
    is_private = any(argument.name.startswith("_") for argument in constructor.parameters)
    return "dataclass" in cls.labels and not is_private


def parsed(entry: griffe.Object | griffe.Alias, kind: str) -> list[griffe.DocstringSection]:
    sections = entry.docstring.parse("google", warnings=False) if entry.docstring else []
    return [section for section in sections if section.kind.value == kind]


def overview() -> Iterator[str]:
    for section, entries in reference.items():
        yield f"\n## {section}\n\n| Name | Summary |\n| --- | --- |\n"
        for entry in entries:
            summary = entry.docstring.value.split("\n\n")[0] if entry.docstring else ""
            yield f"| [{entry.name}]({address(entry)}) | {' '.join(summary.split())} |\n"
