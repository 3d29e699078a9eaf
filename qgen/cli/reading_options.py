"""The options that say how to read a data file."""

from __future__ import annotations

from typing import Any

import click

from .sections import section

# Each is passed to `read_table` under its own name.
READING: dict[str, dict[str, Any]] = {
    "sheet": {"help": "Of a workbook, by name or number."},
    "skip": {"type": int, "default": 0, "metavar": "N", "help": "Pass over the first N lines."},
    "last_line": {"type": int, "metavar": "LINE", "help": "The line at which the table ends."},
    "block": {
        "metavar": "N|all",
        "help": "Which of several tables, from 1. all joins them, with a column 'block'.",
    },
    "delimiter": {"help": "Between cells: a character, tab or space."},
    "decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark."},
    "encoding": {"help": "Such as cp1252 or shift_jis."},
    "date_order": {"type": click.Choice(["dmy", "mdy", "ymd"]), "help": "Of day, month and year in dates."},
    "keep_elapsed": {
        "is_flag": True,
        "help": "Count times such as 0:15:00 from 0:00:00, not from the earliest.",
    },
}

reading_options = section(
    "Reading the file, where its content does not settle it",
    click.option("--header", type=int, metavar="LINE", help="The line that names the columns."),
    click.option("--no-header", is_flag=True, help="No line names the columns."),
    *(click.option("--" + name.replace("_", "-"), **settings) for name, settings in READING.items()),
)
