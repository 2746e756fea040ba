"""The project's DAGSTER_HOME, which `supergeo run` and `supergeo ui` share."""

from pathlib import Path

from supergeo_dagster.project import Project

_FILES = {
    "dagster.yaml": """\
telemetry:
  enabled: false
nux:
  enabled: false
python_logs:
  python_log_level: INFO
# Steps print nothing, and capturing their output starts four more processes for each.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
# A run whose process died is tried again. One that refused its input is not.
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false
""",
    "workspace.yaml": """\
load_from:
  - python_module:
      module_name: supergeo_dagster.code_location
      location_name: supergeo
""",
}


def dagster_home(project: Project) -> Path:
    """Made on first use. Edits to its files are kept."""
    home = project.state / "dagster"
    home.mkdir(parents=True, exist_ok=True)
    for name, text in _FILES.items():
        if not (home / name).exists():
            (home / name).write_text(text, encoding="utf-8")
    return home
