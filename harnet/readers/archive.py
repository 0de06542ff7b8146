"""Zip files, unpacked within limits to a temporary folder that lasts as long as the process."""

import atexit
import shutil
import tempfile
import zipfile
import zlib
from functools import cache
from pathlib import Path, PurePosixPath

from harnet.core.errors import HarnetError
from harnet.core.wording import counted
from harnet.readers.source import is_litter
from harnet.readers.text import MAX_INFLATION

MAX_BYTES = 50 << 30
MAX_MEMBERS = 1_000_000


def scratch_folder() -> Path:
    root = Path(tempfile.mkdtemp(prefix="harnet-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def unpack(archive: Path) -> Path:
    """The archive's content, in a folder named like it."""
    status = archive.stat()
    return _unpack(archive, status.st_size, status.st_ctime_ns)


@cache
def _unpack(archive: Path, *_version: int) -> Path:
    root = scratch_folder()
    folder = root / archive.stem
    folder.mkdir()
    try:
        with zipfile.ZipFile(archive) as file:
            members = file.infolist()
            _check_size(archive, members, root)
            for member, parts in [(member, _parts(archive, member)) for member in members]:
                if (
                    parts
                    and not member.is_dir()
                    and not member.filename.endswith("\\")
                    and not any(map(is_litter, parts))
                ):
                    target = folder.joinpath(*parts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with file.open(member) as source, target.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError, FileExistsError) as error:
        raise HarnetError(f"{archive}: cannot be unpacked ({error}). Copy it again, or unpack it yourself.") from None
    return folder


def _check_size(archive: Path, members: list[zipfile.ZipInfo], destination: Path) -> None:
    size = sum(member.file_size for member in members)  # zipfile never yields more than a member declares.
    limit = min(MAX_BYTES, max(MAX_INFLATION * archive.stat().st_size, 64 << 20), shutil.disk_usage(destination).free)
    if size > limit or len(members) > MAX_MEMBERS:
        raise HarnetError(
            f"{archive}: inflates to {size / 1e6:,.0f} MB in {counted(len(members), 'file')}, past the limit of "
            f"{limit / 1e6:,.0f} MB and {MAX_MEMBERS} files. If you trust it, unpack it yourself."
        )


def _parts(archive: Path, member: zipfile.ZipInfo) -> tuple[str, ...]:
    name = member.filename
    if not member.flag_bits & 0x800:  # Many tools write UTF-8 names without saying so.
        try:
            name = name.encode("cp437").decode("utf-8")
        except UnicodeError:
            name = member.filename
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or name[1:2] == ":" or member.external_attr >> 28 == 0o12:
        raise HarnetError(
            f"{archive}: the member {name!r} points outside the archive. Zip the folder again, without links."
        )
    return path.parts
