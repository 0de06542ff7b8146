"""ESC-10 (Piczak 2015): ambient clips in a folder per class. Each of its five folds stands as one person."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.clock import MINUTE
from harnet.core.recording import Recording
from harnet.readers.options import ReadOptions
from harnet.readers.source import Source, entries
from harnet.readers.streams import activity_name, assemble
from harnet.readers.trials import EPOCH


def find(paths: list[Path], options: ReadOptions) -> list[Source]:
    folds: dict[str, list[Path]] = defaultdict(list)
    for folder in paths:
        if re.fullmatch(r"\d{3} - .+", folder.name) and folder.is_dir():
            for path in entries(folder):
                if re.fullmatch(r"\d-\d+-\w+\.(ogg|wav|flac)", path.name):
                    folds[f"fold{path.name[0]}"].append(path)
    options = replace(options, timezone=options.timezone or "UTC")
    return [
        Source(fold, "esc10", tuple(clips), partial(_read, fold, clips, options))
        for fold, clips in sorted(folds.items())
    ]


def _read(fold: str, clips: list[Path], options: ReadOptions) -> Recording:
    # Twelve minutes apart, so that neither context nor a rule carries one clip's class to the next.
    clips = sorted(clips, key=lambda path: path.name)
    start = EPOCH + np.arange(len(clips)) * 12 * MINUTE
    audio = pd.DataFrame({"time": start, "file": [str(clip.resolve()) for clip in clips]})
    activities = [activity_name(clip.parent.name[6:]) for clip in clips]
    labels = pd.DataFrame({"start": start, "end": start + MINUTE, "activity": activities})
    return assemble(fold, {"audio": audio}, options, labels, step_starts=start)
