import numpy as np
import pytest
from pytest import approx

from denguefit import InputError
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile
from sheets import everything


@pytest.mark.parametrize(
    ("name", "region", "first", "total"),
    [
        ("semarang-2022.xlsx", "Banyumanik", [9, 15, 12], 99),
        ("semarang-2022.xlsx", "all", [94, 93, 81], 864),
        ("jakarta-cumulative.xlsx", None, [3082, 2628, 2847], 205_591),
        ("bandung.xlsx", None, [267, 160, 219], 15_883),
        ("skdr-weekly.xlsx", None, [0, 1, 0], 9),
        ("minas-gerais-tabnet.csv", "Belo Horizonte", [235, 405, 467], 69_471),
        ("minas-gerais-tabnet.csv", "all", [], 268_970),
        ("brazil-year-by-month.xlsx", None, [29645, 48408, 72645], 16_688_651),
        ("san-juan-weekly.csv", None, [4, 5, 4], 46_454),
        ("sri-lanka-2019.csv", "Colombo", [1225, 792, 815], 20_718),
        ("sri-lanka-2019.csv", "all", [], 105_049),
    ],
)
def test_real_files(shared, name, region, first, total):
    file = CaseFile(shared / "spreadsheets" / name, ReadOptions(region=region))
    ((name, regions),) = file.chosen.items()
    counts, series = file.gathered.values[regions].sum(axis=0), file.series(name)
    assert (counts[: len(first)].tolist(), counts.sum()) == (first, total)
    left_out = sum(notice.values["cases"] for notice in series.notices if notice.key == "cases.incomplete")
    assert series.counts.sum() + left_out == approx(total)


def test_the_real_file_of_yearly_totals_is_refused(shared):
    with pytest.raises(InputError, match="no months"):
        CaseFile(shared / "spreadsheets" / "west-java-annual.csv")


def test_the_example_data(root):
    regions = everything(root / "data" / "sri-lanka-2019-2021.csv")
    assert np.sum([counts for _, counts in regions.values()], axis=0).reshape(3, 12).sum(axis=1).tolist() == [
        105_049,
        31_139,
        35_054,
    ]
    assert (regions["Western"][1][:3], sum(regions["Western"][1])) == ([2321, 1460, 1576], 75_065)
