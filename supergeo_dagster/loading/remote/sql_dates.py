"""Which columns a database can filter by date, and the filter in the column's own type."""

import datetime as dt
from typing import Any, Literal

from supergeo_dagster.project import DAY

# An instant is a moment in time, whose date depends on a time zone.
DateType = Literal["date", "datetime", "instant"]

# The database's midnight and the project's may be up to 26 hours apart.
_MARGIN = DAY * 2
# The type codes in a cursor's description. Each driver has its own.
_POSTGRES: dict[object, DateType] = {1082: "date", 1114: "datetime", 1184: "instant"}
_MYSQL: dict[object, DateType] = {10: "date", 14: "date", 12: "datetime", 7: "instant"}
_BY_DIALECT: dict[str, dict[object, DateType]] = {
    "postgresql": _POSTGRES,
    "redshift": _POSTGRES,
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "snowflake": {3: "date", 8: "datetime", 6: "instant", 7: "instant"},
    "bigquery": {"DATE": "date", "DATETIME": "datetime", "TIMESTAMP": "instant"},
}
# Other drivers give a Python class or the type's name.
_USUAL: dict[object, DateType] = {
    dt.date: "date",
    dt.datetime: "datetime",
    "date": "date",
    "timestamp": "datetime",
    "timestamp with time zone": "instant",
}


def date_type(dialect: str, code: object) -> DateType | None:
    """None for text, numbers and any type that is not known to compare as dates do."""
    if dialect in _BY_DIALECT:
        return _BY_DIALECT[dialect].get(code)
    return _USUAL.get(code if isinstance(code, type) else str(code).lower())


def within(name: str, kind: DateType, first: dt.date, last: dt.date) -> Any:
    """The condition for these days and a few around them. Rows with no date pass too."""
    import sqlalchemy as sa

    types: dict[str, Any] = {
        "date": sa.Date(),
        "datetime": sa.DateTime(),
        "instant": sa.TIMESTAMP(timezone=True),
    }
    column: Any = sa.column(name, types[kind])
    bounds = [first - _MARGIN, last + DAY + _MARGIN]
    if kind != "date":
        midnight = dt.time(tzinfo=dt.UTC if kind == "instant" else None)
        bounds = [dt.datetime.combine(day, midnight) for day in bounds]
    return sa.or_(sa.and_(column >= bounds[0], column < bounds[1]), column.is_(None))


def in_utc(value: object) -> object:
    """Drivers give an instant in the connection's time zone, which says nothing of the data."""
    if not isinstance(value, dt.datetime):
        return value
    return value.astimezone(dt.UTC) if value.tzinfo else value.replace(tzinfo=dt.UTC)
