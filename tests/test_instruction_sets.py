"""Runs the kernel tests again on each instruction set that is not the one in use."""

import pytest
from support import ROOT, python

import agingfast as af
from agingfast._kernels import simd


@pytest.mark.parametrize("name", [name for name in simd.supported() if name != simd.active()])
def test_kernels_on_another_instruction_set(name):
    shown = python("-c", "import agingfast; agingfast.show_config()", AGINGFAST_SIMD=name)
    assert f"instruction set: {name}\n" in shown.stdout
    files = [ROOT / "tests" / file for file in ("test_vector.py", "test_statistics.py")]
    chosen = "test_vector or reference or extreme or twelve or many_samples"
    python(
        "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen, *files, AGINGFAST_SIMD=name
    )


def test_show_config_names_the_path_in_use(capsys):
    af.show_config()
    assert f"instruction set: {simd.active()}" in capsys.readouterr().out


def test_an_unknown_instruction_set_is_refused_at_import():
    done = python("-c", "import agingfast", check=False, AGINGFAST_SIMD="mmx")
    assert "AGINGFAST_SIMD must be one of" in done.stderr
