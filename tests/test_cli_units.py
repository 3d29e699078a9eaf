"""Headers with units, which qgen does not convert, and so must not mix in silence."""

import numpy as np
import pytest
from cli_support import DECAY, qgen, table

from qgen.tables.units import are_different

pytestmark = pytest.mark.unoptimised

T = np.arange(8.0)
Y = 5 * np.exp(-T / 2) + 1 + 0.01 * np.cos(9 * T)


def saved(header, *options):
    return qgen("fit", f"y = {DECAY}", "-", "--json", *options, stdin=table(header, T, Y)).stdout


def warnings_of(result, path, text, *options):
    path.write_text(text, encoding="utf-8")
    return qgen("predict", "-", path, *options, stdin=result).stderr.partition("Warning")[2]


def test_a_new_file_in_another_unit_is_warned_of(tmp_path):
    result, path = saved("t (s),y"), tmp_path / "new.csv"
    for text in ("t (min)\n2\n", "t (s),z\nmin,V\n2,1\n3,1\n"):
        assert "in s for the fit, and is in min here" in warnings_of(result, path, text)
    assert not warnings_of(result, path, "t (min)\n2\n", "--let", "t = 60*t")
    assert not any(warnings_of(result, path, f"{header}\n2\n") for header in ("t [sec]", "t", "t (run 2)"))


def test_a_column_that_escapes_the_conversion_of_the_fit_is_warned_of(tmp_path):
    result, path = saved("t (s),y", "--let", "t = t/60"), tmp_path / "new.csv"
    assert "t was `t (s)`/60" in warnings_of(result, path, "t\n2\n")
    assert not warnings_of(result, path, "t (s)\n2\n")
    assert "is not converted" in qgen("predict", "-", "--at", "t=2", stdin=result).stderr
    assert not qgen("predict", "-", "--at", "t=2", stdin=saved("s,y", "--let", "t = s/60")).stderr


def test_files_in_different_units_are_warned_of(tmp_path):
    paths = [tmp_path / f"{number}.csv" for number in range(3)]
    for path, header in zip(paths, ("t,y", "t (s),y", "t (min),y"), strict=True):
        path.write_text(table(header, T, Y))
    assert "2.csv: Warning: t is read in min, but in s from" in qgen("fit", DECAY, *paths).stderr
    assert "Warning" not in qgen("fit", DECAY, *paths[:2]).stderr


def test_spellings_of_one_unit_are_alike():
    alike = [("µg/ml", "ug/mL"), ("Hours", "h"), ("cm^-1", "cm-1"), ("deg C", "°C"), ("a.u.", "arb. units")]
    assert not any(are_different([one], [other]) for one, other in alike)
    assert all(are_different([one], [other]) for one, other in [("mM", "mm"), ("ms", "s"), ("mV", "MV")])


def test_a_response_on_both_sides_is_refused_although_its_header_has_a_unit():
    text = table("V (V),I (A)", T, Y)
    assert "equation(I)" in qgen("fit", "I = a*exp(-k*(V + I))", "-", stdin=text, code=2).stderr
