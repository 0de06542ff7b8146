"""Sound clips: wav, flac or ogg, at any rate, mixed down to one channel."""

from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError
from harnet.readers.options import shown


def _open(file: str) -> soundfile.SoundFile:
    try:
        return soundfile.SoundFile(file)
    except (RuntimeError, OSError):
        raise HarnetError(f"{shown(Path(file))}: not a readable wav, flac or ogg clip. Replace or remove it.") from None


def clip_duration(file: str) -> int:
    """In nanoseconds."""
    with _open(file) as clip:
        return int(clip.frames * SECOND // clip.samplerate)


def read_clip(file: str, first: int, last: int) -> tuple[NDArray[np.float32], int]:
    """The sound from `first` to `last` nanoseconds into a clip, and its rate."""
    with _open(file) as clip:
        begin, end = (min(clip.frames, max(0, -(-time * clip.samplerate // SECOND))) for time in (first, last))
        try:
            clip.seek(begin)
            sound = clip.read(end - begin, "float32", always_2d=True)
        except RuntimeError:
            raise HarnetError(f"{shown(Path(file))}: the clip is damaged. Replace or remove it.") from None
        return np.nan_to_num(sound.mean(axis=1), posinf=0, neginf=0), clip.samplerate
