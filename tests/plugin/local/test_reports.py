import socket
from http.client import HTTPConnection

from supergeo_dagster.local.home import choose_reports_port
from supergeo_dagster.local.reports import serve_reports


def status(port, path, host="127.0.0.1"):
    connection = HTTPConnection("127.0.0.1", port)
    connection.request("GET", path, headers={"Host": f"{host}:{port}"})
    with connection.getresponse() as reply:
        return reply.status


def test_only_outputs_is_served(folder):
    outputs = folder.project.outputs
    (outputs / "a").mkdir(parents=True)
    for name in ("index.html", ".draft"):
        (outputs / name).write_text("text")
    for name in ("link.html", "a/index.html"):
        (outputs / name).symlink_to(folder.path / "supergeo.yaml")
    port = choose_reports_port(folder.project)
    with serve_reports(folder.project):
        assert status(port, "/") == status(port, "/index.html", "localhost") == 200
        for path in ("/../supergeo.yaml", "/%2e%2e/supergeo.yaml", "/link.html", "/a/", "/.draft"):
            assert status(port, path) == 404
        assert status(port, "/", "elsewhere.example") == 403


def test_a_port_that_has_been_taken_is_replaced(folder):
    folder.project.outputs.mkdir()
    first = choose_reports_port(folder.project)
    with socket.create_server(("127.0.0.1", first)), serve_reports(folder.project):
        second = choose_reports_port(folder.project)
        assert (second != first, status(second, "/")) == (True, 200)
