"""`harnet simulate`."""

from dataclasses import fields

from harnet.commands.common import Config, announce
from harnet.commands.output import out_folder, staged
from harnet.core.settings import from_mapping
from harnet.simulation.cohort import Simulation, simulate


def run(config: Config) -> None:
    settings = from_mapping(Simulation, {field.name: config[field.name] for field in fields(Simulation)}, "simulate")
    with staged(config, "sim[0-9][0-9]*") as out:
        simulate(out, settings)
    announce(out_folder(config), "Simulated people")
