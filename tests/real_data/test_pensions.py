import numpy as np
import pandas as pd
import pytest

from service.files.export import Export
from service.files.valuation import both_sexes
from tests.support import real
from tests.support.specs import matrix, result, values


@pytest.mark.parametrize("sex", ["male", "female"])
def test_rp_2014_with_mp_2014_gives_the_reference_factors(sex):
    soa = real.reference("soa_rp2014.json")[sex]
    table = {"probabilities": soa["probabilities"], "improvement": soa["improvement"], "hold_last_year": True}
    found = result({"kind": "annuity", "sex": sex, "mortality": table, "ages": [65, 75, 85], "interest": 0.06})
    assert values(found["factors"])[:, 0] - 11 / 24 == pytest.approx(soa["monthly_factors"], abs=1e-4)


def test_japans_life_tables_leave_as_the_very_lines_of_the_pension_valuation():
    q = pd.read_csv(real.path("data/japan/life_tables_qx.csv"))[:106]
    tables = {
        f"populations.{sex}.probabilities": matrix(
            range(106), q[[f"qx{y}{sex[0].upper()}" for y in (2015, 2020)]], years=[2015, 2020]
        )
        for sex in ("female", "male")
    }
    name = next(iter(tables))
    ours = b"".join(Export(name, both_sexes(name, tables), "japan-pension").chunks()).decode().splitlines()
    theirs = np.array(real.path("data/publishers/japan_pension_qx.csv").read_text().splitlines())
    assert [ours[n] for n in (0, 1, 3)] == theirs[[0, 1, 57]].tolist()
    for own, line in zip(ours[2::2], theirs[[6, 62]], strict=True):  # 2020 alone goes on past 104 in that file
        assert own.split(",")[:106] == line.split(",")[:106]
