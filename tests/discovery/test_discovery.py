import pandas as pd
import pytest

import harnet


@pytest.mark.parametrize("kind", ["neural", "guo"])
def test_discover_name_and_learn_until_little_is_novel(ok, fails, made, motion, movers, tmp_path, kind):
    if kind == "guo":
        options = [
            "model=guo",
            "protocol=all",
            "data.merge={spin: null}",
            "data.people=[m0,m1,m2,m3]",
            "model.novelty.threshold=rate",
        ]
        motion = made("guo", "train", "experiment=motion", f"data.path={movers}", *options)
    using = [f"model={motion}", f"data.path={movers}"]
    assert (
        "clustering waits for 1000"
        in ok("discover", *using, "data.people=[m0]", "min_steps=1000", f"out={tmp_path / 'a'}").out
    )
    ok("discover", *using, "data.people=[m0,m1,m2]", f"pool={tmp_path / 'a'}", f"out={tmp_path / 'b'}")
    steps, names = pd.read_csv(tmp_path / "b" / "clusters.csv"), pd.read_csv(tmp_path / "b" / "names.csv")
    assert list(steps) == ["person", "start", "end", "cluster"] and not steps.duplicated(["person", "start"]).any()
    assert "nearest known class" in (tmp_path / "b" / "report.html").read_text()
    assert "names no cluster" in fails(
        "discover", *using, f"names={tmp_path / 'b' / 'names.csv'}", f"out={tmp_path / 'c'}"
    )
    spinning = (steps["start"] >= "2024-05-02T00:03").groupby(steps["cluster"]).mean() > 0.8
    names.assign(name=names["cluster"].map(spinning).map({True: "Spin", False: "drop"})).to_csv(
        tmp_path / "b" / "names.csv", index=False
    )
    ok("discover", *using, f"names={tmp_path / 'b' / 'names.csv'}", f"out={tmp_path / 'c'}")

    old, new = harnet.load_model(motion), harnet.load_model(tmp_path / "c")
    unseen = new.load(movers / "m4")
    assert new.classes == (*old.classes, "spin")
    assert min(row["recall"] for row in harnet.evaluate(new, unseen).metrics["per_class"].values()) > 0.9
    again = old.load(harnet.Data(movers, people=("m0", "m1", "m2")))
    assert len(harnet.novel_steps(new, again)) < len(steps) / 2
    assert "another model" in fails(
        "discover", f"model={tmp_path / 'c'}", f"pool={tmp_path / 'b'}", f"out={tmp_path / 'd'}"
    )


def test_a_lower_threshold_pools_the_steps_that_score_over_it(ok, fails, motion, movers, tmp_path):
    using, model = [f"model={motion}", f"data.path={movers / 'm4'}", "min_steps=1000"], harnet.load_model(motion)
    said = model.classify(model.load(movers / "m4")[0])
    ok("discover", *using, "threshold_scale=0.3", f"out={tmp_path / 'a'}")
    wanted = (said.novelty > 0.3 * float(model.neural.novelty.threshold)).sum()
    assert len(pd.read_csv(tmp_path / "a" / "clusters.csv")) == wanted > said.is_novel.sum()
    assert "threshold_scale must" in fails("discover", *using, "threshold_scale=0", f"out={tmp_path / 'b'}")


def test_an_empty_pool_gets_a_plain_message(ok, motion, movers, tmp_path):
    model = harnet.load_model(motion)
    model.neural.novelty.threshold.fill_(1e9)
    harnet.save_model(model, tmp_path / "m")
    assert (
        "Nothing is novel"
        in ok("discover", f"model={tmp_path / 'm'}", f"data.path={movers / 'm0'}", f"out={tmp_path}").out
    )
    assert pd.read_csv(tmp_path / "clusters.csv").empty
