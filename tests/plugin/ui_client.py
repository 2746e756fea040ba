"""Asks a local Dagster webserver what its UI would. The pipeline benchmark uses this too."""

import json
import urllib.request

WEEKLY = ("pretest_window", "candidate_pools", "solved_designs", "supergeo_design")
_BACKFILL = """
mutation($request: LaunchBackfillParams!) {
  launchPartitionBackfill(backfillParams: $request) {
    ... on LaunchBackfillSuccess { backfillId }
    ... on PythonError { message }
  }
}"""
_BACKFILL_STATUS = """
query($id: String!) {
  partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } }
}"""


def graphql(url, query, **variables):
    body = json.dumps({"query": query, "variables": variables}).encode()
    request = urllib.request.Request(f"{url}/graphql", body, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        [answer] = json.load(reply)["data"].values()
    return answer


def launch_backfill(url, assets, partitions):
    request = {"assetSelection": [{"path": [a]} for a in assets], "partitionNames": partitions}
    launched = graphql(url, _BACKFILL, request=request)
    assert "backfillId" in launched, launched
    return launched["backfillId"]


def backfill_ending(url, backfill):
    """Its final status, or False while it runs."""
    status = graphql(url, _BACKFILL_STATUS, id=backfill)["status"]
    return status != "REQUESTED" and status
