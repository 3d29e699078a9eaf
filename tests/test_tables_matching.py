import pytest

from qgen.errors import InputError
from qgen.tables import find_column, match_columns, read_table


def table(*headers):
    row = "\t".join(["1.5"] * len(headers))
    return read_table("\n".join(["\t".join(headers), row, row]).encode(), header=1)


@pytest.mark.parametrize(
    ("headers", "names", "columns"),
    [
        (["Time (s)", "Freq/Hz", "t [ms]"], "a t time freq", {"t": 2, "time": 0, "freq": 1}),
        (["U", "V"], "a u v", {"u": 0, "v": 1}),
        (["X", "t"], "a x t", {"x": 0, "t": 1}),
        (["A", "x"], "a A x", {"A": 0, "x": 1}),
        (["T (K)", "t (s)"], "t T", {"t": 1, "T": 0}),
        (["t (s)", "y"], "T t", {"t": 0}),
        (["Flow rate, mL/min", "V/V0"], "flow_rate V", {"flow_rate": 0}),
        (
            ["time", "temp", "x1", "date", "tau1", "Amplitude"],
            "a b k x0 t0 b1 tau rate amp time0 temp_max",
            {},
        ),
    ],
)
def test_names_are_sorted(headers, names, columns):
    match = match_columns(table(*headers), names.split())
    assert match.columns == columns
    assert match.parameters == [name for name in names.split() if name not in columns]


@pytest.mark.parametrize("name", ["tme", "tiem", "timee", "t", "freq", "presure"])
def test_near_misses(name):
    data = table("Time (s)", "frequency", "pressure")
    with pytest.raises(InputError, match=f"Did you mean.*--column {name}="):
        match_columns(data, ["a", name])
    assert match_columns(data, [name], parameters=[name]).parameters == [name]


@pytest.mark.parametrize(
    ("headers", "names", "choices"),
    [
        (["x", "x"], ["x"], {}),
        (["t (s)", "t (min)"], ["t"], {}),
        (["Time (s)", "T (°C)"], ["a", "t"], {}),
        (["t", "A", "C"], ["a", "t", "c"], {}),
        (["T", "A", "C"], ["a", "t", "c"], {}),
        (["dose", "N"], ["dose", "n"], {}),
        (["TIME", "y"], ["time", "Time"], {}),
        (["x", "y"], ["x"], {"z": 1}),
        (["x", "y"], ["x"], {"x": "3"}),
        (["x", "y"], ["x"], {"x": 0}),
    ],
)
def test_refusals(headers, names, choices):
    with pytest.raises(InputError, match="--column"):
        match_columns(table(*headers), names, choices)


def test_choices_and_reserved_columns():
    data = table("Z'/ohm", "A", "t", "Y")
    match = match_columns(data, ["u", "a", "t", "v"], {"u": "z'", "v": "3"}, reserved=[1])
    assert (match.columns, match.parameters) == ({"u": 0, "v": 2}, ["a", "t"])


def test_made_up_names_do_not_claim_parameters():
    data = read_table(b"1 2 3\n4 5 6\n")
    assert match_columns(data, ["x", "e", "Y"]).parameters == ["e", "Y"]
    assert find_column(data, "e") == 2


def test_find_column():
    data = table("dose", "Signal (mV)", "1", "450")
    keys = ["signal", "Signal (mV)", "signal (mv)", "2", 2, "450", "#1", 1]
    assert [find_column(data, key) for key in keys] == [1, 1, 1, 1, 1, 3, 0, 0]
    with pytest.raises(InputError, match="'#3' or '#1'"):
        find_column(data, "1")
    with pytest.raises(InputError, match=r"--sigma.*Did you mean 'dose'"):
        find_column(data, "dse", "--sigma")
