"""Tells the project's own webhook of each new problem. Nothing is sent unless one is set."""

import json
import os
import urllib.error
import urllib.request
from collections.abc import Sequence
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
    body = json.dumps({"text": text, "project": name, "problems": list(problems)}).encode()
    request = urllib.request.Request(_address(project), body, {"Content-Type": "application/json"})
    try:
        with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as reply:
            if reply.url == request.full_url:
                return
            reason = "it redirects, which loses the message"
    except urllib.error.HTTPError as error:
        reason = f"it answered with status {error.code}"
    except (OSError, HTTPException, ValueError) as error:
        reason = f"it could not be reached ({type(getattr(error, 'reason', error)).__name__})"
    raise SupergeoError(f"The alert was not sent to schedule.alert_webhook: {reason}.")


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
