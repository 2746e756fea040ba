"""The sections of supergeo.yaml that say when and where things run."""

import datetime as dt
import re
import zoneinfo
from typing import Annotated, Any, Literal, get_args
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    field_validator,
)

from supergeo_core.errors import ConfigError
from supergeo_core.settings import Day, Settings, setting
from supergeo_dagster.project.addresses import without_secret

STATE_FOLDER = ".supergeo"
# After the host: a long run of letters and digits with both in it, or a UUID.
_TOKEN = re.compile(r"/.*?((?=\w*\d)(?=\w*[A-Za-z])\w{16,}|[A-Za-z]{20,}|[\da-f-]{36})")

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


def web_address(text: str) -> str:
    """The message leaves the address out, since a webhook's is a secret."""
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or re.search(r"\s", text):
        raise ConfigError("should be an address that starts with http:// or https://.")
    return text


WebAddress = Annotated[str, AfterValidator(web_address)]


class ScheduleConfig(Settings):
    running: bool = setting(
        "Whether the schedule and sensors start switched on.",
        "`supergeo init` writes `true`.",
        default=False,
    )
    timezone: str = setting(
        "Where days begin, for partitions, the schedule and the start of a test.", default="UTC"
    )
    week_start: Weekday = setting(
        "The first day of a weekly partition.",
        "For weekly data, `supergeo init` picks the rows' weekday.",
        default="monday",
    )
    designs_from: Day | None = setting(
        "A date in the first weekly partition.",
        "Unset, it is the first week that ends a whole pretest after `data.start`. Earlier data "
        "is still history for designs.",
        default=None,
    )
    ingest: str = setting(
        "When yesterday's rows are loaded: a time of day such as 06:00, or a cron line.",
        default="0 6 * * *",
    )
    check_seconds: int = setting(
        "How often the sensors look for work.",
        "The upkeep sensor waits four times as long.",
        default=30,
        ge=1,
        le=3600,
    )
    settle_seconds: float = setting(
        "How long files must lie unchanged before the sensor loads them.", default=30, ge=0, le=3600
    )
    retry_seconds: float = setting(
        "The first pause before a failed run is tried again.", default=30, ge=0, le=3600
    )
    late_after_days: int = setting(
        "The days after which a missing day fails the check called fresh.",
        default=3,
        ge=1,
        le=36_600,
    )
    alert_webhook: WebAddress | dict[Literal["env"], str] | None = setting(
        "{env: NAME} for the address that alerts are posted to, or an address with no token.",
        default=None,
    )

    @field_validator("alert_webhook", mode="before")
    @classmethod
    def _no_token(cls, address: Any) -> Any:
        """Chat tools put the token in the path."""
        is_url_with_token = isinstance(address, str) and _TOKEN.search(address.partition("://")[2])
        return without_secret(address, found=bool(is_url_with_token))

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name != "UTC" and name not in zoneinfo.available_timezones():
            raise ValueError(f"{name!r} is not a time zone; write one like America/Chicago.")
        return name

    @field_validator("ingest")
    @classmethod
    def _cron(cls, text: str) -> str:
        """A time of day is short for the cron line that runs daily at that time."""
        if time := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text):
            return f"{int(time[2])} {int(time[1])} * * *"
        if len(text.split()) != 5:
            raise ValueError(f"{text!r} is neither a time such as 06:00 nor a five-part cron line.")
        return text


class ExecutionConfig(Settings):
    workers: int | None = setting(
        "The steps of one design that run at once. Unset, one for each core.",
        "A container's quota counts. Unless it is set, a design at quick effort runs in one "
        "process.",
        default=None,
        ge=1,
    )
    celery_broker: str | dict[Literal["env"], str] | None = setting(
        "{env: NAME} for a Redis URL, or one with no password. Designs then run on Celery.",
        default=None,
    )
    warehouse_wait: float = setting(
        "The seconds to wait for someone else's connection to the warehouse.", default=60, ge=0
    )
    reports_url: WebAddress | None = setting(
        "The address at which you serve the outputs, for the UI's links.", default=None
    )
    weeks_per_run: int = setting(
        "The most weeks in one run of a backfill.", default=13, ge=1, le=520
    )

    @field_validator("celery_broker", mode="before")
    @classmethod
    def _no_password(cls, broker: Any) -> Any:
        return without_secret(broker)


Place = str | dict[Literal["env"], str]


class PathsConfig(Settings):
    """Where a project writes. Each is a path, or {env: NAME} for one that differs by machine."""

    warehouse: Place = setting(
        "The DuckDB file, or a folder that exists and is to hold it.", default="supergeo.duckdb"
    )
    outputs: Place = setting("The folder for reports and hand-off files.", default="outputs")
    state: Place = setting(
        "The folder for caches, step files and the project's own Dagster instance.",
        default=STATE_FOLDER,
    )


def weekday_of(day: dt.date) -> Weekday:
    return WEEKDAYS[day.weekday()]
