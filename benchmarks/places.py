"""Wi-fi places against the campus buildings, and their cost on 90 days of made-up scans."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import data, parts, show
from common import harnet as command
from sklearn.metrics import homogeneity_completeness_v_measure

import harnet


def buildings():
    rows = {}
    for person in ("p01", "p02"):
        (recording,) = harnet.read_recordings(data("campus") / person)
        truth = pd.read_csv(data("campus-buildings") / f"{person}.csv")
        for name, settings in {
            "default": harnet.PlaceSettings(),
            "paper": harnet.PlaceSettings("paper", min_minutes=20),
        }.items():
            minutes = harnet.find_places(recording, settings).dropna(subset="wifi_place")
            both = minutes.assign(time=minutes["start"] // 10**9).merge(truth)
            scores = homogeneity_completeness_v_measure(both["building"], both["wifi_place"].astype(int))
            rows[f"{person}, {name}"] = dict(zip(("homogeneity", "completeness", "V-measure"), scores, strict=True)) | {
                "minutes": len(both)
            }
    show("Wi-fi places against buildings", rows)


def cost():
    rng, minutes = np.random.default_rng(0), 130_000
    site = np.repeat(np.minimum(rng.zipf(1.3, minutes // 20), rng.integers(1, 251, minutes // 20)) - 1, 20)
    heard = (20 * site[:, None] + rng.random((minutes, 20)).argsort(axis=1)[:, :15]).ravel()
    scans = {
        "time": np.repeat(1_700_000_040 + 60 * np.arange(minutes), 15),
        "bssid": pd.Series(heard).map("ap{}".format),
    }
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(scans | {"rssi": -40 - heard * 7 % 45 + rng.integers(-5, 6, len(heard))}).to_csv(
            Path(folder) / "wifi.csv", index=False
        )
        used = command("places", f"data.path={folder}", "data.timezone=UTC", f"out={folder}/out")
    show(f"harnet places on {minutes:,} minutes and {len(set(heard)):,} access points", {"default": used})


if __name__ == "__main__":
    parts(buildings, cost)
