"""Tells the project's own webhook of each new problem. Nothing is sent unless one is set."""

import json
import os
import urllib.error
import urllib.request
from collections.abc import Mapping, Sequence
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPException

from supergeo_core.errors import ConfigError, SupergeoError
from supergeo_dagster.project import Project, web_address

_TIMEOUT_SECONDS = 5


def send_alert(project: Project, problems: Sequence[str]) -> None:
    """No message holds the address, which is usually the secret that lets one post."""
    name = project.directory.name
    text = "\n".join([f"Supergeo project {name} needs attention:", *problems])
    # Chat tools read these three in `text` as markup, which could notify a whole channel.
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    address = _address(project)
    try:
        try:
            return _post(address, {"text": text, "project": name, "problems": list(problems)})
        except urllib.error.HTTPError as error:
            if error.code != HTTPStatus.BAD_REQUEST:
                raise
        # Google Chat refuses any field that it does not know.
        return _post(address, {"text": text})
    except urllib.error.HTTPError as error:
        reason = f"it answered with status {error.code}"
    except (OSError, HTTPException, ValueError) as error:
        reason = f"it could not be reached ({type(getattr(error, 'reason', error)).__name__})"
    raise SupergeoError(f"The alert was not sent to schedule.alert_webhook: {reason}.")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following one would lose the message."""

    def redirect_request(self, *_: object) -> None:
        return None


def _post(address: str, fields: Mapping[str, object]) -> None:
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(address, json.dumps(fields).encode(), headers)
    # A timeout before the message is sent is a URLError. After it, only the answer is late.
    with suppress(TimeoutError):
        urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_SECONDS).close()


def _address(project: Project) -> str:
    written = project.config.schedule.alert_webhook
    if not isinstance(written, dict):
        return str(written)
    variable = written.get("env", "")
    try:
        return web_address(os.environ.get(variable, ""))
    except ValueError:
        raise ConfigError(
            f"The alert was not sent: schedule.alert_webhook names the variable {variable}, which "
            "should hold an address that starts with http:// or https://."
        ) from None
