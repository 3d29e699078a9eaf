"""The white space of emitted C, and the lines of it that nothing needs."""

from __future__ import annotations

import re
from collections import Counter

_WIDTH = 110
_COMMENT = r"/\*(?:(?!\*/).)*\*/"
_CONSTANT = r"\#define\ \w+\ [^\n\\]*\n"
_CONSTANTS = re.compile(rf"^(?P<comment>{_COMMENT}\n)?(?P<lines>(?:{_CONSTANT})+)", re.DOTALL | re.MULTILINE)
_EMPTY_SECTION = re.compile(rf"^(?=/\* ---- ){_COMMENT}\n+(?=/\* ---- )", re.DOTALL | re.MULTILINE)


def tidied(code: str) -> str:
    """Without spaces at the ends of lines, and without runs of blank lines."""
    return re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", code)).strip() + "\n"


def pruned(code: str) -> str:
    """Without the constants that no code uses, their comments, and the headings of empty sections."""
    uses = Counter(re.findall(r"\w+", re.sub(_COMMENT, "", code, flags=re.DOTALL)))

    def used(run: re.Match[str]) -> str:
        lines = [line for line in run["lines"].splitlines(keepends=True) if uses[line.split()[1]] > 1]
        return (run["comment"] or "") + "".join(lines) if lines else ""

    shorter = tidied(_EMPTY_SECTION.sub("", _CONSTANTS.sub(used, code)))
    return code if shorter == code else pruned(shorter)


def wrapped(code: str) -> str:
    """Breaks each long line of code at its weakest operator, since prefixes and formulas vary in length."""
    lines: list[str] = []
    rest = ""  # the indent of a broken line's last piece, which the statement's next line may join
    for line in code.split("\n"):
        indent = line[: len(line) - len(line.lstrip())]
        if rest and rest == indent and lines[-1].endswith(",") and len(lines[-1] + line) < _WIDTH + len(rest):
            line = f"{lines.pop()} {line.lstrip()}"
        rest = ""
        while len(line) > _WIDTH and not re.search(r'/\*|\*/|"|^\s*[#*]', line) and (cut := _best_cut(line)):
            lines.append(line[:cut].rstrip())
            rest = indent + "    "
            line = rest + line[cut:].lstrip()
        lines.append(line)
    return "\n".join(lines)


def _best_cut(line: str) -> int:
    cuts = []
    for match in re.finditer(r"(?<=,) | (?=(\?|:|\|\||&&|[-+*/&|]|[=<>]=|[<>]) )", line[:_WIDTH]):
        head = line[: match.start()]
        if len(head.strip()) >= _WIDTH // 4:
            weakness = (None, "?", ":", "||", "&&", "|", "&", "+", "-", match[1]).index(match[1])
            cuts.append(
                (head.count("(") + head.count("[") - head.count(")") - head.count("]"), weakness, -len(head))
            )
    return -min(cuts)[2] if cuts else 0
