"""A Celery worker whose steps outlive it: `celery -A supergeo_dagster.worker worker`.

Dagster's own app takes a step off the queue before running it, so a run waits for good on a worker
that was killed.
"""

import os

from dagster_celery.app import app

# Redis cannot tell that a worker has gone, so it hands a step out again after this long.
_LOST_AFTER_SECONDS = float(os.environ.get("SUPERGEO_WORKER_LOST_SECONDS", 1800))

app.conf.task_acks_late = True
app.conf.worker_prefetch_multiplier = 1
app.conf.broker_transport_options = {
    **app.conf.broker_transport_options,
    "visibility_timeout": _LOST_AFTER_SECONDS,
}
