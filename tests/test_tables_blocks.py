"""Files with several tables, and with settings above or below one."""

import re

import pytest

from qgen.errors import InputError
from qgen.tables import find_column, read_table


def rows(*ys, start=0, form="{},{}\n"):
    return "".join(form.format(start + i, y) for i, y in enumerate(ys))


def column(text, name, **options):
    table = read_table(text.encode(), **options)
    return table.numbers(find_column(table, name)).tolist()


FIRST, SECOND = [9, 7, 6, 5], [4, 3, 1]
ONE, TWO, LATER = rows(*FIRST), rows(*SECOND), rows(*SECOND, start=4)
SEVERAL = [
    "x,y\n" + ONE + "# next sweep\n" + TWO,
    "x,y\n" + ONE + "\n" + TWO,
    "x,y\n" + ONE + "&\n" + TWO,
    "row,y,z\nA,9,2\nB,7,0\nC,6,3\nD,5,1\n\nA,4,1\nB,3,0\nC,1,2\n",
    ONE + "\n\n" + TWO,
    "x,y\n" + ONE + "x,y\n" + TWO,
    "x,y\n" + ONE + "\nRun 2\n" + LATER,
    "Run 1\nx,y\n" + ONE + "\nRun 2\nGain,5\nx,y\n" + LATER,
    "x,y\n# Sample A\n" + ONE + "# Sample B\n" + TWO,
    "# x y\n# run 1\n" + ONE + "# run 2\n" + TWO,
    "x,y\n" + ONE + "% back down\n2,4\n1,3\n0,1\n",
    "! gain 1\n! bias 2\n" + ONE + "! gain 2\n! bias 2\n" + LATER,
    ("#S 1 ascan\n#N 2\n#L x  y\n" + ONE + "\n#S 2 ascan\n#N 2\n#L x  y\n" + LATER).replace(",", " "),
    "time,y\n" + rows(*FIRST, form="0:0{}:00,{}\n") + "# again\n" + rows(*SECOND, form="0:0{}:00,{}\n"),
    "# y\n# scan 1\n9\n7\n6\n5\n# scan 2\n4\n3\n1\n",
]


@pytest.mark.parametrize("text", SEVERAL)
def test_tables_are_not_pooled_unless_asked(text):
    with pytest.raises(InputError, match=r"holds 2 tables.*--block 1.*--block 2.*--block all"):
        read_table(text.encode())
    assert [column(text, "y", block=block) for block in (1, "2", "all")] == [FIRST, SECOND, FIRST + SECOND]
    assert column(text, "block", block="all") == [1] * 4 + [2] * 3
    with pytest.raises(InputError, match="--block 3: the file holds 2"):
        read_table(text.encode(), block=3)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n" + ONE + "# lamp changed\n" + LATER,
        "# note 1\nx,y\n" + ONE + "# note 2\n" + LATER,
        "x,y\n" + ONE + "\n\n" + LATER,
        ("x,y\n" + ONE + TWO).replace("\n", "\n\n"),
        "g,x,y\n# sample a\n"
        + rows(*FIRST, form="a,{},{}\n")
        + "\n# sample b\n"
        + rows(*SECOND, form="b,{},{}\n"),
        "run,x,y\n" + rows(*FIRST, form="1,{},{}\n") + "\n" + rows(*SECOND, form="2,{},{}\n"),
        "x,y\n3,9\n1,7\n2,6\n5,5\n# checked\n0,4\n7,3\n2,1\n",
        "y\n9\n7\n6\n5\n# paused\n4\n3\n1\n",
    ],
)
def test_a_gap_alone_does_not_part_a_table(text):
    assert column(text, "y") == FIRST + SECOND


@pytest.mark.parametrize(
    "below",
    [
        "2024-01-02 10:00:00\n",
        "1/2/2020,10:00:00 AM\n",
        "Lamp change (nm),350\nRate (nm/min),600\n\nsample B\nRate (nm/min),600\n",
        "Measured on: 1/2/2020\nRange,400,800\n",
        "Summary\n\n,1,2\n,5,6\n",
        "Operator,Ada\n",
        "##### More\n[Comments]\nStart,400\n",
    ],
)
@pytest.mark.parametrize("delimiter", [",", "\t", " "])
def test_what_follows_an_empty_row_is_passed_over(below, delimiter):
    if delimiter == " " and below.startswith("Summary"):
        below = "Summary\nslope 2\n"
    table = read_table(("x,y\n" + ONE + "\n" + below).replace(",", delimiter).encode())
    assert table.numbers(1).tolist() == FIRST
    assert re.match(r"Passed over lines? 7.* below the data", table.notes[0])


@pytest.mark.parametrize("last", ["4,3x", "4", "4,3,2"])
def test_a_damaged_row_below_an_empty_one_is_refused(last):
    with pytest.raises(InputError, match="Line 7"):
        column("x,y\n" + ONE + "\n" + last, "y")


WIDE = "REST\tTABLE\t3\n\tPt\tT\n\t#\ts\n" + rows(*SECOND, form="\t{}\t{}\n") + "E\tQUANT\t-0.3\tRest\tV\n"
WIDE += "SWEEP\tTABLE\n\tPt\tFreq\ty\n\t#\tHz\tohm\n" + rows(*FIRST, form="\t{0}\t{0}\t{1}\n")
ADVICE = r"--(block|header|skip|last-line|decimal|date-order) (\d+|all|dmy|mdy|[.,](?= or|$))|--no-header"


def test_a_second_grid_is_not_more_data():
    with pytest.raises(InputError, match="holds 2 tables"):
        read_table(("x,y\n" + rows(9, 7, 6, 5, 4) + "\n2,8\n0,1\n3,3\n").encode())
    plates = ",1,2\nA,9,8\nB,7,6\n\n,1,2\nA,5,4\nB,3,2\n"
    with pytest.raises(InputError, match="holds 2 tables"):
        read_table(plates.encode())
    assert [column(plates, "#2", header=1, block=b) for b in (None, 2, "all")] == [
        [9, 7],
        [5, 3],
        [9, 7, 5, 3],
    ]
    run = "Time,A1\n" + rows(*SECOND, form="0:0{}:00,{}\n") + "\nResults\n" + ",1\n,2\n" * 9
    assert column(run, "A1") == SECOND


def test_tables_with_other_columns():
    assert (column(WIDE, "T", header=2), column(WIDE, "y", header=9)) == (SECOND, FIRST)
    with pytest.raises(InputError, match="other columns"):
        read_table(WIDE.encode(), block="all")
    swapped = "x,y\n" + ONE + "\ny,x\n" + TWO
    assert column(swapped, "x", block=2) == SECOND
    with pytest.raises(InputError, match="other columns"):
        read_table(swapped.encode(), block="all")


@pytest.mark.parametrize(
    "text",
    [
        *SEVERAL,
        WIDE,
        "x,y\n" + ONE + "sensor,fault\n" + LATER,
        "x,y\n" + ONE + "4,3,2\n",
        "7\n" + TWO,
        "1,2\n" + rows(*FIRST, form="{0},{0},{1}\n"),
        "dose,400,450\n1,2,3\n4,5,6\n",
        "dose,effect\nscoops,smiles\n" + ONE,
        "a,b\n1,2\n\nx,y\n" + ONE,
        "a b c\n" + ONE.replace(",", " "),
        "x;y\n1;1.234\n2;2.345\n",
        "t,y\n01/02/2024,1\n01/03/2024,2\n",
        "#bin\n0.5\n#counts\n9\n7\n6\n",
    ],
)
def test_each_option_that_a_message_advises_works(text):
    def read(**options):
        table = read_table(text.encode(), **options)
        return [table.numbers(j) for j, header in enumerate(table.headers) if header in ("t", "y") or j] + [
            table.lines
        ]

    with pytest.raises(InputError, match=ADVICE) as refusal:
        read()
    for name, value in re.findall(ADVICE, str(refusal.value)):
        options = (
            {name.replace("-", "_"): int(value) if value.isdigit() else value} if name else {"header": False}
        )
        assert len(read(**options)[-1]), options


@pytest.mark.parametrize(
    "text",
    [
        "1.5406\n" + rows(9, 7, 6, 5, 4, start=20, form="{} {}\n"),
        "1.5406\n" + rows(9, 7, 6, 5, 4, start=20, form="{} {} 0.1\n"),
        "5\n" + rows(9, 7, 6, 5, 4, start=6),
        "Title\n1.54\n0.71\n\n" + rows(9, 7, 6, 5, 4, start=20),
        "x,y\n5\n" + rows(9, 7, 6, 5, 4),
        "#Histogram\n#channels\n4096\n#ns/channel\n0.016\n#y\n9\n7\n6\n5\n4\n",
        "points\n5\ny\n9\n7\n6\n5\n4\n",
        "#channels\n4096\n#ns/bin\n0.016\t0.016\n#counts\n" + rows(9, 7, 6, 5, 4, form="{}\t{}\n"),
    ],
)
def test_numbers_above_the_table_are_settings(text):
    table = read_table(text.encode())
    assert table.numbers(find_column(table, "y")).tolist() == [9, 7, 6, 5, 4]
    assert "as settings" in table.notes[0]


def test_a_first_row_that_is_cut_short_is_no_setting():
    with pytest.raises(InputError, match=r"Line 1.*--skip 1"):
        read_table(("19\n" + rows(9, 7, 6, 5, 4, start=20)).encode())
    assert len(read_table(("x,y\n3,\n" + rows(9, 7, 6, 5, 4, start=20)).encode())) == 6


def test_oscilloscopes():
    for head, form in ("CH1,", "{1},\n"), ("X,CH1,", "{},{},\n"):
        units = "Sequence,Volt" if "X" in head else "Volt"
        text = f"{head}Start,Increment,\n{units},-1e-3,5e-4\n" + rows(*FIRST, form=form)
        assert (column(text, "t"), column(text, "CH1")) == ([-1e-3, -5e-4, 0, 5e-4], FIRST)
    table = read_table(("x-axis,1,2\nsecond,Volt,Volt\n" + rows(*FIRST, form="{},{},0\n")).encode())
    assert (table.headers, table.units, len(table)) == (["x-axis", "1", "2"], ["second", "Volt", "Volt"], 4)
