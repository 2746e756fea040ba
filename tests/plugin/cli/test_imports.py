import subprocess
import sys

from tests.plugin.projects import HISTORY

SCRIPT = """
import sys
from supergeo_dagster.cli import main
import supergeo_dagster.local
from supergeo_dagster import query

main(["--help"], standalone_mode=False)
main(["init", sys.argv[1], "--data", sys.argv[2]], standalone_mode=False)
main(["check", sys.argv[2]], standalone_mode=False)
sys.exit("dagster" in sys.modules)
"""


def test_commands_that_need_no_dagster_do_not_load_it(folder, tmp_path):
    folder.drop("a.csv", HISTORY)
    command = [sys.executable, "-c", SCRIPT, tmp_path / "new", folder.path / "data" / "a.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
