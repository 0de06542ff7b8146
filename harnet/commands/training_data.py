"""The data that a training config names: one data set, several, or made-up people."""

from pathlib import Path

from filelock import FileLock

from harnet.commands.common import Config, data_of
from harnet.core.errors import HarnetError
from harnet.core.files import atomic
from harnet.core.settings import from_mapping, require
from harnet.core.wording import counted
from harnet.datasets import cache
from harnet.datasets.cohort import Data
from harnet.simulation.cohort import Simulation, simulate


def training_data(config: Config) -> Data:
    """The data; made up first if the experiment asks for that and no path is given."""
    path, published = config["data"]["path"], config["published"]
    if not path and config["simulation"]:
        folder = Path(config["data"]["cache"] or cache.default_folder())
        path = _simulated(from_mapping(Simulation, config["simulation"], "simulation"), folder)
    elif published and not (path and Path(str(path)).expanduser().exists()):
        problem = f"{path}: no such file or folder" if path else "data.path is missing"
        raise HarnetError(
            f"{problem}. Download the data from {published['page']}, and set data.path to {published['folder']}."
        )
    return data_of(config | {"data": config["data"] | {"path": path}})


def _simulated(settings: Simulation, cache_folder: Path) -> Path:
    simulator = sorted(Path(simulate.__code__.co_filename).parent.glob("*.py"))
    path = cache_folder / "simulated" / cache.cache_key(simulator, settings, cache_folder)
    cache_folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    path.parent.mkdir(exist_ok=True, mode=0o700)
    with FileLock(path.with_suffix(".lock"), mode=0o600):
        if not path.exists():
            print(f"Simulating {counted(settings.people, 'person')} for {counted(settings.days, 'day')}.")
            with atomic(path) as temporary:
                simulate(temporary, settings)
    return path


def several_datasets(config: Config) -> list[Data]:
    """Each entry of `datasets` changes the keys of `data` for one data set, and adds its own labels to `data.merge`."""
    require(not config["data"]["path"], "data.path and datasets are both set. Make it one more entry of datasets.")
    require(isinstance(config["datasets"], dict), "datasets must be a mapping, as in +datasets.mine.path=recordings.")
    found = []
    for name, entry in config["datasets"].items():
        where = f"datasets.{name}"
        require(isinstance(entry, dict) and bool(entry.get("path")), f"{where}.path is missing.")
        if unknown := sorted(set(entry) - {*config["data"], "weight", "exclude"}):
            raise HarnetError(f"{where}.{unknown[0]} is no setting. Known: weight, exclude, and the keys of data.")
        merge = (config["data"]["merge"] or {}) | (entry.get("merge") or {})
        data = data_of(config | {"data": config["data"] | entry | {"merge": merge}})
        extra = {key: entry[key] for key in ("weight", "exclude") if key in entry}
        found.append(from_mapping(Data, vars(data) | extra | {"name": str(name)}, where))
    return found
