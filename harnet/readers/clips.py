"""The sound clips that a plain `audio` table lists."""

from pathlib import Path

import pandas as pd

from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers.options import shown


def find_clips(listed: list[str], table: Path) -> list[Path]:
    """The absolute path of each clip, in whatever case it was written. They must lie inside the table's folder."""
    folder = table.parent.resolve()
    by_lower_name: dict[str, Path] = {}
    clips = []
    for name in listed:
        clip = (folder / name.replace("\\", "/")).resolve()
        if not clip.is_relative_to(folder):
            raise HarnetError(f"{shown(table)}: the clip {name!r} lies outside the person's folder. Move it inside.")
        if not clip.is_file():
            by_lower_name = by_lower_name or {
                str(file).lower(): file for file in folder.rglob("*") if not file.is_symlink()
            }
            clip = by_lower_name.get(str(clip).lower(), clip)
        clips.append(clip)
    return clips


def with_clips(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The rows whose clips are there, with their absolute paths."""
    clips = find_clips(list(table["file"]), path)
    found = [clip.is_file() for clip in clips]
    if not all(found):
        warn(
            f"{shown(path)}: left out {counted(found.count(False), 'clip', 'that is', 'that are')} missing (such as "
            f"{clips[found.index(False)].name})."
        )
    return table.assign(file=pd.Series(map(str, clips), table.index, object)).loc[found]
