import json
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import suikei_client as sk
from benchmarks.receiver import receiver
from suikei_client.frames import as_frame, as_json
from tests.support.synthetic import AGES, SMALL, YEARS, failing_spec, from_rates, long_spec, rank_one, walk

FRAME = pd.DataFrame(rank_one(walk()), AGES, YEARS)
SPEC = {"kind": "lee-carter", "sex": "female", "rates": FRAME, "horizon": np.int64(5)}
PROBLEM = {"Content-Type": "application/problem+json"}


@pytest.fixture
def api(service):
    with sk.Client(service.url, progress=False) as client:
        yield client


def test_frames_go_in_and_come_out_with_the_numbers_of_plain_http(api, service, tmp_path):
    run = api.run(SPEC)
    expected = service.finish(from_rates("lee-carter", FRAME.to_numpy(), sex="female", horizon=5))["result"]
    lives = run.table("life_expectancy")
    assert (lives.to_numpy().tolist(), list(lives.columns)) == (
        expected["life_expectancy"]["values"],
        [*range(2020, 2025)],
    )
    assert run.band("life_expectancy", 80)[0].to_numpy().tolist() == expected["life_expectancy"]["bands"]["80"]["lower"]
    assert run.table("kt").tolist() == expected["kt"]["values"]
    again = [
        api.run({"kind": "life-table", "sex": "female", "rates": each}) for each in (run.table("rates"), run["rates"])
    ]
    assert_frame_equal(*(each.table("ex") for each in again))
    assert_frame_equal(api.upload(FRAME.rename_axis("age")).table("value"), FRAME, check_names=False)
    run.save(tmp_path / "report.html", language="ja")
    assert "平均寿命" in (tmp_path / "report.html").read_text()


def test_labels_mean_what_they_say_and_facts_hold_only_while_they_are_true():
    grouped = pd.DataFrame({"2020": [1, pd.NA]}, ["30-39", "40-49"], dtype="Float64")
    assert sk.as_table(grouped, per=1000) == {
        "ages": [30, 40],
        "last_width": 10,
        "years": [2020],
        "values": [[1], [None]],
        "per": 1000,
    }
    frame = as_frame(SMALL["rates"])
    assert (sk.as_table(frame), "last_age" in sk.as_table(frame.loc[:80])) == (SMALL["rates"], False)
    assert json.loads(as_json(pd.DataFrame({"age": [65], "amount": [np.nan]}))) == [{"age": 65, "amount": None}]
    for bad, words in (
        (FRAME.T, "Transpose"),
        (grouped.set_axis(["2015-2020"], axis=1), "period"),
        (grouped.T, "Transpose"),
    ):
        with pytest.raises(ValueError, match=words):
            sk.as_table(bad)


def test_errors_are_exceptions_and_diagnostics_are_warnings(api):
    with pytest.raises(sk.RefusedError, match="Did you mean `horizon`") as refused:
        api.run(SPEC | {"horizn": 1})
    assert (refused.value.code, refused.value.errors[0]["pointer"]) == ("unknown_field", "/horizn")
    with pytest.raises(sk.RunFailedError, match="nobody"):
        api.run(failing_spec())
    with pytest.warns(sk.SuikeiWarning) as found:
        api.run({"kind": "life-table", "sex": "male", "rates": FRAME.loc[:85]})
    assert ("open_age_assumed", __file__) in [(each.message.code, each.filename) for each in found]
    (run := api.submit(long_spec())).cancel()
    with pytest.raises(sk.RunFailedError, match="cancelled"):
        run.wait()


def test_a_batchs_table_lacks_runs_only_when_asked(service, capsys):
    api = sk.Client(service.url, progress=True)
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        batch = api.batch([SMALL | {"label": "=01"}, failing_spec() | {"label": "lost"}, SMALL | {"label": "NA"}])
    assert any("In lost" in str(each.message) for each in found)
    assert "%|" in capsys.readouterr().err
    with pytest.raises(sk.IncompleteError):
        batch.table("ex")
    table = batch.table("ex", partial=True)
    assert table["label"].tolist() == ["=01", "=01", "NA", "NA"]
    assert table["value"][:2].tolist() == batch.run(0).table("ex")[2000].tolist()


def test_it_waits_as_it_is_told_and_repeats_its_key(monkeypatch):
    busy = json.dumps({"code": "rate_limited", "detail": "Later."}).encode()
    answers = [(429, PROBLEM | {"Retry-After": "7"}, busy), (502, {}, b"A proxy"), (202, {}, b'{"id": "1"}')]
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    with receiver(lambda call: answers[call.n % 3]) as stand_in:
        assert sk.Client(stand_in.url).submit(SMALL).id == "1"
        assert (pauses, len({call.headers["Idempotency-Key"] for call in stand_in.calls})) == ([7, 0.5], 1)
        with pytest.raises(sk.RefusedError, match="Later"):
            sk.Client(stand_in.url, patience=5).submit(SMALL)
    with pytest.raises(sk.UnreachableError):
        sk.Client(stand_in.url, patience=0).submit(SMALL)


def test_a_run_and_a_batch_are_found_again_by_their_ids(api):
    run, batch = api.run(SMALL), api.batch([SMALL, SMALL])
    assert_frame_equal(api.get_run(run.id).table("ex"), run.table("ex"))
    assert_frame_equal(api.get_batch(batch.id).table("ex"), batch.table("ex"))
