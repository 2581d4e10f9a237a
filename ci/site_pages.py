"""Hooks for MkDocs. The README is the front page and its table the menu; the API reference is of the public names."""

import ast
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def on_config(config):
    rows = re.findall(r"(?m)^\| ([^|]+) \| (.*\]\(docs/.*) \|$", README)
    sections = {title.capitalize(): re.findall(r"\]\(docs/([\w-]+\.md)\)", links) for title, links in rows}
    listed = {page for pages in sections.values() for page in pages}
    sections["More"] = sorted({path.name for path in (ROOT / "docs").glob("*.md")} - listed)
    config.nav = ["index.md", *({title: pages} for title, pages in sections.items() if pages), "api.md"]


def on_files(files, config):
    files.append(File.generated(config, "index.md", content=README.replace("](docs/", "](")))
    files.append(File.generated(config, "api.md", content=api_page()))
    linked = re.findall(r"\]\((?!docs/)([\w./-]+)[)#]", README)
    for page in (ROOT / "docs").glob("*.md"):
        linked += re.findall(r"\]\(\.\./([\w./-]+)[)#]", page.read_text(encoding="utf-8"))
    for name in set(linked) - {"README.md"}:  # files outside docs/, such as the examples
        if (ROOT / name).is_file():
            files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))


def on_page_markdown(markdown, **_):
    return markdown.replace("](../README.md", "](index.md").replace("](../", "](")


def api_page():
    """From the source, so that nothing need be compiled or imported."""
    modules = [ROOT / "algencan/__init__.py", *sorted(ROOT.glob("algencan/interfaces/*.py"))]
    lines = ["# API reference"]
    for path in modules:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        lines += [f"::: {module}.{name}" for name in public_names(path)]
    return "\n\n".join(lines)


def public_names(path):
    """A module's `__all__`. The package has a table of its names instead."""
    for statement in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) in ("_MODULES", "__all__"):
            return list(ast.literal_eval(statement.value))
    return []
