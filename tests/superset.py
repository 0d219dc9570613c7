"""`make superset`: a real Apache Superset connects, lists the tables, and draws the chart in docs/."""

import json
import os
import re
import secrets
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.support import browser, proxies, web
from tests.support.outside import ROOT
from tests.support.processes import Process, free_port

ENVIRONMENT = ROOT / ".cache" / "superset"
# Superset 6.1.0 doesn't declare that it needs cachetools and rich, and doesn't start with Flask-Caching 2.5.
PACKAGES = ["apache-superset==6.1.0", "PyMySQL", "cachetools", "rich", "Flask-Caching==2.3.1"]
SETTINGS = "WTF_CSRF_ENABLED = False\nimport pymysql\npymysql.install_as_MySQLdb()\n"
TABLES = ["annotations", "compounds", "elements", "provenance", "sightings", "sizes", "unconfirmed"]
BY_SOURCE = """SELECT SUBSTRING_INDEX(a.value, '/', -1) AS source,
  IF(e.asserted, 'asserted', 'only reported') AS status
FROM elements e JOIN annotations a USING (compound)
WHERE a.predicate = 'http://purl.org/dc/terms/creator' AND a.inherited_from IS NULL"""


def start(folder, port):
    if not ENVIRONMENT.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([ENVIRONMENT / "bin" / "pip", "install", "-q", *PACKAGES], check=True)
    (settings := folder / "settings.py").write_text(f"SECRET_KEY = {secrets.token_hex()!r}\n{SETTINGS}")
    os.environ.update(SUPERSET_HOME=str(folder), SUPERSET_CONFIG_PATH=str(settings), SCARF_ANALYTICS="false")
    program = ENVIRONMENT / "bin" / "superset"
    admin = "--username admin --firstname A --lastname B --email a@example.org --password admin"
    for step in ("db upgrade", f"fab create-admin {admin}", "init"):
        done = subprocess.run([program, *step.split()], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    return Process([program, "run", "--host", "127.0.0.1", "--port", str(port), "--with-threads"])


def use(page, url, address):
    def api(path, body=None):
        reply = page.request.fetch(f"{url}/api/v1/{path}", method="POST" if body else "GET", data=body)
        assert reply.ok, reply.text()
        return reply.json()

    page.goto(f"{url}/login/")
    page.locator("#username").fill("admin")
    page.locator("#password").fill("admin")
    page.keyboard.press("Enter")
    page.wait_for_url("**/welcome/**")

    connection = {"database_name": "Wetland", "sqlalchemy_uri": address}
    api("database/test_connection/", connection)
    database = api("database/", connection)["id"]
    assert [x["value"] for x in api(f"database/{database}/tables/?q=(schema_name:rtc)")["result"]] == TABLES
    place = {"database": database, "schema": "rtc"}
    sets = {name: api("dataset/", {**place, "table_name": name})["id"] for name in TABLES}
    assert [
        x["column_name"] for x in api(f"dataset/{sets['provenance']}")["result"]["columns"] if x["is_dttm"]
    ] == ["date"]

    month = {
        "columnType": "BASE_AXIS",
        "expressionType": "SQL",
        "sqlExpression": "date",
        "label": "date",
        "timeGrain": "P1M",
    }
    question = {"columns": [month], "metrics": ["count"], "orderby": [["count", False]]}
    question["filters"] = [{"col": "who", "op": "IN", "val": ["http://example.org/wetland/birdClub"]}]
    question["filters"] += [{"col": "date", "op": "TEMPORAL_RANGE", "val": "2025-04-01 : 2025-05-01"}]
    answer = api(
        "chart/data", {"datasource": {"id": sets["provenance"], "type": "table"}, "queries": [question]}
    )
    assert [row["count"] for row in answer["result"][0]["data"]] == [2]

    dataset = api("dataset/", {**place, "table_name": "facts_by_source", "sql": BY_SOURCE})["id"]
    look = {
        "viz_type": "echarts_timeseries_bar",
        "x_axis": "source",
        "groupby": ["status"],
        "metrics": ["count"],
    }
    look |= {"stack": "Stack", "show_value": True, "only_total": True, "datasource": f"{dataset}__table"}
    chart = {"slice_name": "Facts by source", "viz_type": look["viz_type"], "params": json.dumps(look)}
    number = api("chart/", {**chart, "datasource_id": dataset, "datasource_type": "table"})["id"]
    with page.expect_response("**/chart/data*") as drawn:
        page.goto(f"{url}/explore/?slice_id={number}")
    assert drawn.value.json()["result"][0]["data"] == [
        {"source": "birdClub", "asserted": 5, "only reported": 1},
        {"source": "rangerService", "asserted": 3, "only reported": None},
    ]
    expect(page.locator(".chart-container canvas")).to_be_visible(timeout=60_000)
    page.wait_for_timeout(3000)  # The bars grow.
    page.screenshot(path=ROOT / "docs" / "superset.png")


def main():
    examples, port = ROOT / "examples", free_port()
    options = ("--queries", examples / "queries", "--sql-port", "0", "--read-auth", "bi:secret")
    with (
        tempfile.TemporaryDirectory() as folder,
        start(Path(folder), port) as superset,
        proxies.as_command(examples / "wetland.ttl", *options) as proxy,
        browser.chromium() as chromium,
    ):
        url = f"http://127.0.0.1:{port}"
        superset.wait_until(lambda: web.get(f"{url}/health").status == 200, "Superset", 180)
        page = chromium.new_page(viewport={"width": 1360, "height": 760})
        page.set_default_timeout(120_000)
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        use(page, url, f"mysql+pymysql://bi:secret@{re.search(r'mysql://(.+)', proxy.process.output)[1]}")
    print(f"Superset listed {len(TABLES)} tables, and drew docs/superset.png.")


if __name__ == "__main__":
    main()
