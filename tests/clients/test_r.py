import json

import pandas as pd
import pytest

from benchmarks.receiver import receiver
from tests.support.rscript import rscript
from tests.support.synthetic import AGES, YEARS, from_rates, rank_one, walk

SCRIPT = r"""
source("suikei.R")
api <- suikei_connect("URL", progress = TRUE)
frame <- read.csv("rates.csv")
spec <- list(kind = "lee-carter", sex = "female", rates = frame, horizon = 5, label = "推計")
run <- suikei_run(api, spec)
lives <- suikei_table(run, "life_expectancy")
cat(format(lives["0", "2024"], digits = 17), "\n")
long <- suikei_table(run, "life_expectancy", long = TRUE)
stopifnot(run$about$label == "推計", long$lower_95 < long$value, "kt" %in% suikei_names(run))
stopifnot(names(suikei_table(run, "kt"))[1] == "1990")

table_of <- function(rates) list(kind = "life-table", sex = "female", rates = rates)
lives_of <- function(rates) suikei_table(suikei_run(api, table_of(rates)), "ex")
stopifnot(max(abs(lives_of(suikei_table(run, "rates")) - lives_of(suikei_ref(run, "rates")))) < 1e-11)
stopifnot(isTRUE(all.equal(lives_of(frame), lives_of(suikei_ref(suikei_upload(api, frame), "value")))))
one <- matrix(c(100, 200), dimnames = list(c("80", "85+"), "2020"))
stopifnot(abs(suppressWarnings(lives_of(suikei_as_table(one, per = 1000)))["85", "2020"] - 5) < 1e-9)

refused <- tryCatch(suikei_run(api, c(spec, horizn = 1)), suikei_error = identity)
stopifnot(refused$code == "unknown_field", refused$errors[[1]]$pointer == "/horizn")
stopifnot(grepl("Transpose", tryCatch(suikei_run(api, table_of(t(one))), error = conditionMessage)))

codes <- NULL
failing <- list(kind = "mortality-forecast", sex = "female", rates = frame, tables = list("populations.nobody"))
batch <- withCallingHandlers(
  suikei_batch(api, list(c(table_of(frame[1:86, ]), label = "01"), failing)),
  suikei_warning = function(w) { codes <<- c(codes, w$code); invokeRestart("muffleWarning") }
)
stopifnot(c("invalid_value", "open_age_assumed") %in% codes)
stopifnot(tryCatch(suikei_table(batch, "ex"), suikei_error = function(e) e$code) == "runs_left_out")
stopifnot(identical(unique(suikei_table(batch, "ex", partial = TRUE)$label), "01"))
stopifnot(file.size(suikei_save(run, "run.xlsx")) > 10000)
"""


def test_matrices_go_in_and_come_out_and_conditions_are_raised(service, tmp_path):
    rates = rank_one(walk())
    pd.DataFrame(rates, pd.Index(AGES, name="age"), YEARS).to_csv(tmp_path / "rates.csv")
    expected = service.finish(from_rates("lee-carter", rates, sex="female", horizon=5))["result"]["life_expectancy"]
    printed = rscript(SCRIPT.replace("URL", service.url), tmp_path)
    assert float(printed) == pytest.approx(expected["values"][0][-1], rel=1e-13)


def test_it_waits_as_it_is_told_and_its_keys_owe_nothing_to_the_seed(tmp_path):
    busy = 429, {"Content-Type": "application/problem+json", "Retry-After": "7"}, b'{"code": "a", "detail": "b"}'
    with receiver(lambda call: (202, {}, b'{"id": "1"}') if call.n else busy) as stand_in:
        script = f"""
            source("suikei.R")
            Sys.sleep <- function(seconds) cat(seconds)
            api <- suikei_connect("{stand_in.url}", key = "k")
            for (n in 1:2) {{ set.seed(1); suikei_run(api, list(a = c(`2020` = 0.1, `2021` = NA)), wait = FALSE) }}
        """
        assert rscript(script, tmp_path) == "7"
    first, again, other = (call.headers["Idempotency-Key"] for call in stand_in.calls)
    assert first == again != other
    assert stand_in.calls[0].headers["Authorization"] == "Bearer k"
    assert json.loads(stand_in.calls[0].body) == {"a": {"years": [2020, 2021], "values": [0.1, None]}}
