import json
import sys
from pathlib import Path

from benchmarks.receiver import SECRET
from service.kinds import KINDS
from service.store.migrate import head
from tests.support.running import Service, command, data_folder
from tests.support.synthetic import SMALL, failing_spec

FILE = b"Synthetic rates\nage,2019,2020\n65,0.009,0.008\n75,0.026,0.025\n85+,0.14,0.13\n"
NEVER_CALLED = "http://127.0.0.1/hooks"


def specs(dataset):
    """Short horizons keep the file small."""
    for kind in KINDS.values():
        example = json.loads(kind.example())
        has_paths = {"keep_paths", "horizon"} <= set(kind.spec.model_fields)
        yield example | ({"horizon": 2, "simulations": 100, "keep_paths": 2} if has_paths else {})
    yield SMALL | {"label": "=推計", "rates": {"dataset": dataset["id"], "table": "value"}}


if (target := Path(__file__).with_name(f"{head()}.zip")).exists():
    sys.exit(f"{target} exists. Once released, it must stay as it is.")
with data_folder() as folder:
    with Service(folder) as service:
        for spec in specs(service.upload(FILE, name="rates.csv")):
            assert service.finish(spec)["status"] == "succeeded", spec["kind"]
    with Service(folder, workers=0, webhook_urls=NEVER_CALLED, webhook_secret=SECRET) as service:
        batch = {"label": "nightly", "specs": [SMALL | {"label": name} for name in ("north", "south")]}
        address = service.http.post("/v1/batches", json=batch, params={"notify": NEVER_CALLED}).headers["location"]
    with Service(folder) as service:
        assert service.http.get(address, headers={"Prefer": "wait=60"}).json()["status"] == "succeeded"
        assert service.finish(failing_spec())["status"] == "failed"
    with Service(folder, workers=0) as service:
        service.http.post(f"/v1/runs/{service.submit(SMALL)['id']}/cancel")
        service.submit(SMALL | {"label": "waiting"})
    key = command("keys", "create", "example", data_dir=folder).stdout.strip()
    command("keys", "revoke", key, data_dir=folder).check_returncode()
    command("backup", target, data_dir=folder).check_returncode()
