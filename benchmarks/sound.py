"""ESC-10 in its five given folds, with no pretraining, and what privacy sampling costs."""

from common import show, train

#: A tenth of a five-second clip is half a second.
PRIVATE = ["privacy=true", "steps.audio.length_s=0.5"]

RUNS = {
    "neural": ("esc10",),
    "neural, private": ("esc10-private", *PRIVATE),
    "forest": ("esc10-forest", "model=forest"),
    "forest, private": ("esc10-forest-private", "model=forest", *PRIVATE),
}

if __name__ == "__main__":
    runs = {title: train(name, "esc10", *overrides) for title, (name, *overrides) in RUNS.items()}
    show(
        "ESC-10",
        {title: {key: metrics[key] for key in ("accuracy", "macro_f1", "steps")} for title, metrics in runs.items()},
    )
