"""Lets the site show the files that the manual links to outside its own folder."""

import json
import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

DOCS = Path(__file__).resolve().parent
PROJECT = DOCS.parent
_LINK = re.compile(r"(?<=\]\()[^)#:]+")
_MOST_LINES = 500
_UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n\n"


def _address(target: Path) -> str:
    """Return the site's page for a file of the project."""
    if target.is_relative_to(DOCS):
        return target.relative_to(DOCS).as_posix()
    return f"project/{target.relative_to(PROJECT).as_posix().removesuffix('.md')}.md"


def _relinked(markdown: str, source: Path) -> str:
    folder = Path(_address(source)).parent

    def relink(link: re.Match[str]) -> str:
        target = (source.parent / link[0]).resolve()
        return Path(os.path.relpath(_address(target), folder)).as_posix()

    return _LINK.sub(relink, markdown)


def _as_page(path: Path) -> str:
    text = path.read_text("utf-8")
    if path.suffix == ".md":
        return _relinked(text, path)
    if path.suffix == ".ipynb":
        forms = {"markdown": "{}", "code": "```python\n{}\n```"}
        cells = json.loads(text)["cells"]
        parts = (forms[cell["cell_type"]].format("".join(cell["source"])) for cell in cells)
        return _relinked("\n\n".join(parts), path)
    lines = text.splitlines()
    shown = "\n".join(lines[:_MOST_LINES] + ["…"] * (len(lines) > _MOST_LINES))
    title = path.relative_to(PROJECT).as_posix()
    return f"{_UNSEARCHED}# `{title}`\n\n````{path.suffix[1:]}\n{shown}\n````\n"


def on_files(files: Files, config: Any) -> Files:
    pages = list(DOCS.rglob("*.md"))
    links = ((page, link) for page in pages for link in _LINK.findall(page.read_text("utf-8")))
    for target in {(page.parent / link).resolve() for page, link in links}:
        if not target.is_relative_to(DOCS):
            files.append(File.generated(config, _address(target), content=_as_page(target)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    source = page.file.abs_src_path
    return _relinked(markdown, Path(source).resolve()) if source else markdown
