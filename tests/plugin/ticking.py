"""Dagster's own tick evaluation, with the daemon's bookkeeping around it and no waiting."""

from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace

import dagster as dg

from supergeo_dagster import build_definitions
from supergeo_dagster.local.home import dagster_home
from tests.plugin.projects import QUIET, Folder

SENSORS = ("weekly_design", "experiments", "upkeep")


@dataclass
class Ticker:
    folder: Folder
    instance: dg.DagsterInstance
    definitions: dg.Definitions
    cursors: dict = field(default_factory=dict)
    used_keys: set = field(default_factory=set)

    def tick(self, sensor):
        """Like the daemon, it keeps the cursor and drops a request whose run key was used."""
        with dg.build_sensor_context(
            instance_ref=self.instance.get_ref(),
            cursor=self.cursors.get(sensor),
            definitions=self.definitions,
        ) as context:
            definition = self.definitions.resolve_sensor_def(f"supergeo_{sensor}")
            result = definition.evaluate_tick(context)
        self.cursors[sensor] = result.cursor
        for added in result.dynamic_partitions_requests or ():
            self.instance.add_dynamic_partitions(added.partitions_def_name, added.partition_keys)
        fresh = [each for each in result.run_requests if each.run_key not in self.used_keys]
        self.used_keys |= {each.run_key for each in fresh}
        return SimpleNamespace(
            run_requests=fresh, skip_message=result.skip_message, asset_events=result.asset_events
        )

    def execute(self, request, tags=None):
        return self.definitions.resolve_job_def(request.job_name).execute_in_process(
            request.run_config | QUIET,
            self.instance,
            request.partition_key,
            raise_on_error=False,
            tags=request.tags | (tags or {}),
        )

    def settle(self, sensors=SENSORS):
        """Runs what is asked for until nothing is. Returns the jobs that ran."""
        ran = []
        for _ in range(40):
            before = len(ran)
            for sensor in sensors:
                for request in self.tick(sensor).run_requests:
                    self.execute(request)
                    ran.append(request.job_name.split("_")[1])
            if len(ran) == before:
                return ran
        raise AssertionError(f"the sensors never stop asking: {ran}")


@contextmanager
def ticking(folder, definitions=None):
    with dg.DagsterInstance.from_config(str(dagster_home(folder.project))) as instance:
        yield Ticker(folder, instance, definitions or build_definitions(folder.path))


@contextmanager
def typo(folder):
    file = folder.path / "supergeo.yaml"
    text = file.read_text()
    file.write_text(text + "desing: {}\n")
    try:
        yield
    finally:
        file.write_text(text)
