"""MkDocs hooks that bring into the site whatever the manual links to outside docs/.

On GitHub, a link such as `../examples/web` leads into the repository. Here its target gets a page: Markdown as it is,
a source file as a listing, and a folder as a list of its files. The README is the home page.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"

#: The pages outside docs/ that the navigation lists, each with its place in the site.
_IN_NAVIGATION = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}

#: The path of a relative link, without its anchor. Code is matched first, so that nothing in it counts as a link.
_LINK = re.compile(r"^```.*?^```|`[^`\n]*`|(?<=\]\()(?P<path>[^)#:\s]+)(?=[)#])", re.MULTILINE | re.DOTALL)

#: What installing or running an example leaves in its folder.
_LEFTOVERS = ("__pycache__", "node_modules", "package-lock.json", "model")

_NOT_SEARCHED = "---\nsearch:\n  exclude: true\n---\n"

#: The file or folder behind each page, by the page's place in the site.
_sources: dict[str, Path] = {}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    _sources.clear()
    waiting = [*_IN_NAVIGATION, *DOCS.rglob("*.md")]
    while waiting:
        source = waiting.pop()
        if (place := _place(source)) in _sources:
            continue
        _sources[place] = source
        markdown = _markdown(source)
        waiting += [target for target in _targets(markdown, source) if not target.is_relative_to(DOCS)]
        if not source.is_relative_to(DOCS):
            inclusion = InclusionLevel.INCLUDED if source in _IN_NAVIGATION else InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, place, content=markdown, inclusion=inclusion))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link at its target's page. A broken one stays as it is, for MkDocs to report."""
    place = page.file.src_uri

    def relinked(match: re.Match[str]) -> str:
        if target := _target(match, _sources[place]):
            return Path(os.path.relpath(_place(target), Path(place).parent)).as_posix()
        return match[0]

    return _LINK.sub(relinked, markdown)


def _targets(markdown: str, source: Path) -> Iterator[Path]:
    return filter(None, (_target(match, source) for match in _LINK.finditer(markdown)))


def _target(match: re.Match[str], source: Path) -> Path | None:
    """The file or folder of the repository that a link leads to, if there is one."""
    if not match["path"]:
        return None
    target = ((source if source.is_dir() else source.parent) / match["path"]).resolve()
    return target if target.exists() and target.is_relative_to(ROOT) else None


def _place(source: Path) -> str:
    """Where a file or folder of the repository lies in the site. MkDocs would hide a name with a leading dot."""
    if source.is_relative_to(DOCS):
        return source.relative_to(DOCS).as_posix()
    return _IN_NAVIGATION.get(source) or f"repository/{source.relative_to(ROOT).as_posix().replace('.', '-')}.md"


def _markdown(source: Path) -> str:
    if source.suffix == ".md":
        return source.read_text(encoding="utf-8")
    if source.is_dir():
        names = sorted(path.name for path in source.iterdir() if path.name not in _LEFTOVERS)
        body = "\n".join(f"- [`{name}`]({name})" for name in names)
    else:
        body = f"```{source.suffix.lstrip('.') or 'text'}\n{source.read_text(encoding='utf-8')}```"
    return f"{_NOT_SEARCHED}# {source.relative_to(ROOT).as_posix()}\n\n{body}\n"
