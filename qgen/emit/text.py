"""Users' names and formulas as C can safely hold them, and passes over finished C text."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Sequence

_WIDTH = 110
_PLAIN_NAME = re.compile(r"(?!qg_|QG_)[A-Za-z](?:_?[A-Za-z0-9]){0,30}")
_LIBM = (
    "fabs|sqrt|exp|expm1|log|log1p|pow|sin|cos|tan|asin|acos|atan|atan2|sinh|cosh|tanh|asinh|acosh|atanh"
    "|erf|erfc|tgamma|hypot|floor|copysign"
)
_DOUBLES = re.compile(
    r'(?P<kept>/\*.*?\*/|"[^"\n]*")'
    rf"|(?P<suffixed>\b(?:{_LIBM})(?=\()|(?<![\w.])\d+(?:\.\d+(?:e[-+]?\d+)?|e[-+]?\d+)(?![\w.]))"
    r"|\bdouble\b|\bDBL_",
    re.DOTALL,
)
_STATIC_FUNCTION = re.compile(
    r"^(?:/\*(?:(?!\*/).)*\*/\n)?(?:static|QG_INLINE|QG_MATH|QG_COLD static) "
    r"(?:__attribute__\S* )?[^(;={]*?(\w+)\([^;{]*\)\n\{\n.*?^\}\n\n?",
    re.DOTALL | re.MULTILINE,
)
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)


def variables(names: Sequence[str], kind: str) -> list[str]:
    """C variables for users' names. The final underscore keeps `int`, `y0` and `NULL` harmless."""
    return [f"{name}_" if _PLAIN_NAME.fullmatch(name) else f"{kind}{i}" for i, name in enumerate(names)]


def enumerators(names: Sequence[str], kind: str) -> list[str]:
    """Names for indices, such as QG_PARAM_k. One that C cannot spell goes by its position."""
    return [f"QG_{kind}_{name if _PLAIN_NAME.fullmatch(name) else i}" for i, name in enumerate(names)]


def comment(text: str) -> str:
    """One line of ASCII that can neither end nor open a comment, nor form a trigraph."""
    plain = " ".join(text.split()).encode("ascii", "backslashreplace").decode()
    plain = re.sub(r"[^ -~]", lambda match: f"\\x{ord(match.group()):02x}", plain)
    plain = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)
    plain = re.sub(r"\b(qg|QG)_", r"\1\\x5f", plain)  # or `prefixed` would rename it
    return plain + "." if plain.endswith("\\") else plain


def comment_lines(text: str, width: int = 92) -> list[str]:
    return [comment(line) for line in textwrap.wrap(comment(text), width, break_on_hyphens=False)]


def prefixed(code: str, name: str) -> str:
    """Templates say qg_ and QG_ where a solver's own name goes."""
    return re.sub(r"\b(qg|QG)_", lambda match: (name if match[1] == "qg" else name.upper()) + "_", code)


def single_precision(code: str) -> str:
    """Templates are written in double: this makes every type, literal, limit and libm call float."""

    def convert(match: re.Match[str]) -> str:
        word = match.group()
        return (
            word
            if match["kept"]
            else word + "f"
            if match["suffixed"]
            else {"double": "float"}.get(word, "FLT_")
        )

    return _DOUBLES.sub(convert, code)


def without_unused_functions(code: str) -> str:
    """Drops the static functions that nothing calls, so that templates can list every helper."""
    while True:
        uses = Counter(re.findall(r"\bqg_\w+", _COMMENT.sub("", code)))
        uses.subtract(_STATIC_FUNCTION.findall(code))
        unused = [match for match in _STATIC_FUNCTION.finditer(code) if uses[match[1]] == 0]
        if not unused:
            return code
        for match in reversed(unused):
            code = code[: match.start()] + code[match.end() :]


def tidied(code: str) -> str:
    """Without the headings of empty sections, and without runs of blank lines."""
    code = re.sub(r"^/\* ---- (?:(?!\*/).)*\*/\n+(?=/\* ---- )", "", code, flags=re.DOTALL | re.MULTILINE)
    return re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", code)).strip() + "\n"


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
