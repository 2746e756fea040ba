"""A table of sales in a real PostgreSQL, and a line to it that can be cut."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import sqlalchemy as sa

URL = {"env": "SALES_URL"}


@dataclass
class Database:
    engine: sa.Engine

    def run(self, statement):
        with self.engine.begin() as connection:
            connection.connection.cursor().execute(statement)

    def add(self, frame, table="sales"):
        frame = frame.assign(date=frame["date"].dt.date) if "date" in frame else frame
        frame.to_sql(table, self.engine, index=False, if_exists="append", method="multi")


@contextmanager
def emptied(url):
    database = Database(sa.create_engine(url, poolclass=sa.pool.NullPool))
    database.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    yield database
    database.engine.dispose()


def read_from(folder, name="sales", **settings):
    source = {"url": URL} | (settings if "query" in settings else {"table": name} | settings)
    folder.configure(data={"files": None, "sql": {name: source}})


class Line:
    """Passes bytes on to a local port. It hangs up on `cuts` replies once they pass `limit`."""

    def __init__(self, port, limit):
        self.target, self.limit, self.cuts = port, limit, 0
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self.listener.accept()
                threading.Thread(target=self._carry, args=[client], daemon=True).start()

    def _carry(self, client):
        replied = 0
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self.target)) as far:
            while True:
                end = select.select([client, far], [], [])[0][0]
                if not (data := end.recv(2048)):
                    return
                replied += len(data) * (end is far)
                if replied > self.limit and self.cuts:
                    self.cuts -= 1
                    return
                (client if end is far else far).sendall(data)


def assert_nowhere(secret, folder, *texts):
    """Not in the warehouse, the outputs, the caches or Dagster's own records."""
    files = [path for path in folder.path.rglob("*") if path.is_file()]
    assert [path for path in files if secret.encode() in path.read_bytes()] == []
    assert [text for text in texts if secret in str(text)] == []
