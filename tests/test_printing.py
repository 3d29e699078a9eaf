"""Templates are printed in the solver's type and prefix, with only the functions that are called."""

import re

import pytest
from support import emitted, need, run

from qgen import Model
from qgen.emit import Emitter, rendering
from qgen.emit.dialect import Dialect, Verbatim
from qgen.program import derive


@pytest.fixture
def printed(tmp_path, monkeypatch):
    """Prints a template that is given as text."""
    monkeypatch.setattr(rendering, "templates", lambda: tmp_path)

    def print_template(text, dtype="float32", **context):
        rendering._environment.cache_clear()
        (tmp_path / "test.c.j2").write_text(text)
        return rendering.render_c("test.c.j2", context, Dialect("my", dtype))

    yield print_template
    rendering._environment.cache_clear()


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("double x = 1. + .5 * fmax(y, 2.5E-3);", "float x = 1.f + .5f * fmaxf(y, 2.5E-3f);"),
        ("0x1p-3 + 1e9 + 0x1e5 + 10 + 1.0f + 3u + v1.e2", "0x1p-3f + 1e9f + 0x1e5 + 10 + 1.0f + 3u + v1.e2"),
        (
            "DBL_MAX, HUGE_VAL, redouble, floor, o->round(1)",
            "FLT_MAX, HUGE_VALF, redouble, floor, o->round(1)",
        ),
        (
            'qg_f(QG_N, aqg_x, "1.0 exp(") /* double qg_f */',
            'my_f(MY_N, aqg_x, "1.0 exp(") /* double my_f */',
        ),
        ("qg_v{{ 'exp' }}({{ '1e-7' }}) + {{ 'exp' }}(x)", "my_vexp(1e-7f) + expf(x)"),
        ("{% macro m(t) %}{{ t }} qg_a = 2.0;{% endmacro %}{{ m('double') }}", "float my_a = 2.0f;"),
        ("/* {{ user }} 1.0 {{ 2.0 }} */ 3.0", "/* qg_x*exp(2.0) 1.0 2.0 */ 3.0f"),
        ("{% macro m() %}{{ user }}{% endmacro %}{{ m() }}", "qg_x*exp(2.0)"),
    ],
)
def test_tokens_are_spelled_for_float(printed, template, expected):
    assert printed(template, user=Verbatim("qg_x*exp(2.0)")) == expected


def test_a_static_function_is_printed_only_if_it_is_called(printed):
    def function(name, value, kind="static"):
        return f"/* About qg_unused. */\n{kind} double qg_{name}(void)\n{{\n    return {value};\n}}\n\n"

    template = (
        function("leaf", "1.0", "QG_INLINE")
        + function("only_for_unused", "2.0")
        + function("unused", "qg_only_for_unused() + qg_unused()")
        + function("for_a_kernel", "3.0")
        + function("{{ 'middle' }}", "qg_leaf()")
        + function("public", "qg_middle() + {{ kernel }}", "extern")
    )
    text = printed(template, "float64", kernel=Verbatim("my_for_a_kernel()", ["qg_for_a_kernel"]))
    assert re.findall(r"double my_(\w+)", text) == ["leaf", "for_a_kernel", "middle", "public"]
    assert text.count("/* About") == 4


def test_float_code_holds_no_double(tmp_path):
    """The compiler's own view: no value of the emitted functions has the type double."""
    need("clang")
    source = emitted(tmp_path, "float32") / "decay.c"
    for width in (0, 32):
        code = run("clang", "-S", "-emit-llvm", f"-DDECAY_VECTOR_BYTES={width}", source, "-o", "-")
        assert "fmul float" in code and not re.search(r"\bdouble\b", code)


def test_a_prefix_or_a_name_that_looks_like_the_templates_is_kept():
    header = Emitter(derive(Model("qg_k*double + exp(1.0)", ["qg_k"])), "qg_fit", "float32").header()
    assert "qg_k*double + exp(1.0)" in header and "QG_FIT_INPUT_double" in header
    assert "qg_fit_fit(" in header and "qg_fit_fit_batch(" in header and "qg_fit_fit_fit" not in header
