"""Sound clips: wav, flac or ogg, at any rate, mixed down to one channel."""

from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError
from harnet.readers.options import shown

#: A file's path, or samples with their rate.
Clip = str | tuple[NDArray[np.floating], int]


def _open(file: str) -> soundfile.SoundFile:
    try:
        return soundfile.SoundFile(file)
    except (RuntimeError, OSError):
        raise HarnetError(f"{shown(Path(file))}: not a readable wav, flac or ogg clip. Replace or remove it.") from None


def clip_duration(clip: Clip) -> int:
    """In nanoseconds."""
    if not isinstance(clip, str):
        return len(clip[0]) * SECOND // clip[1]
    with _open(clip) as file:
        return int(file.frames * SECOND // file.samplerate)


def _frames(first: int, last: int, rate_hz: int, count: int) -> tuple[int, int]:
    begin, end = (min(count, max(0, -(-time * rate_hz // SECOND))) for time in (first, last))
    return begin, end


def read_clip(clip: Clip, first: int, last: int) -> tuple[NDArray[np.float32], int]:
    """The sound from `first` to `last` nanoseconds into a clip, and its rate."""
    if isinstance(clip, str):
        with _open(clip) as file:
            (begin, end), rate_hz = _frames(first, last, file.samplerate, file.frames), file.samplerate
            try:
                file.seek(begin)
                sound = file.read(end - begin, "float32")
            except RuntimeError:
                raise HarnetError(f"{shown(Path(clip))}: the clip is damaged. Replace or remove it.") from None
    else:
        sound, rate_hz = np.asarray(clip[0], np.float32)[slice(*_frames(first, last, clip[1], len(clip[0])))], clip[1]
    return np.nan_to_num(sound if sound.ndim == 1 else sound.mean(axis=1), posinf=0, neginf=0), rate_hz
