"""`harnet compare`."""

from harnet.commands.common import Config, announce
from harnet.commands.output import out_folder, staged
from harnet.core.files import write_csv
from harnet.core.settings import require
from harnet.reports.compare import compare_runs, write_comparison


def run(config: Config) -> None:
    require(bool(config["runs"]), "runs is missing. Set it to the out folder of a sweep.")
    table = compare_runs(str(config["runs"]))
    with staged(config, "compare.csv", "report.html") as out:
        write_csv(out / "compare.csv", table)
        write_comparison(out / "report.html", table)
    shown = ["run", "people", "validation_score", "accuracy", "accuracy_low", "accuracy_high", "macro_f1"]
    print(table[shown].to_string(index=False, float_format="{:.3f}".format))
    if table["simulated"].any():
        print("Simulated data went into these runs: they support no claim about accuracy.")
    announce(out_folder(config) / "report.html")
