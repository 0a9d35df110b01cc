"""The worked examples, and the code in the manual and the help."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest
from trial import free_ports

import crossalign

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    "name, words",
    [
        ("ridge", "differ from the plain fit"),
        ("customers", "40 customers in common"),
        ("hospitals", "among 569 patients"),
        ("digits", "one more is refused"),
        ("lookup", "proline"),
    ],
)
def test_worked_example(name, words):
    """Each checks its own result against the plain one."""
    command = [sys.executable, ROOT / f"docs/examples/{name}.py"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert run.returncode == 0 and words in run.stdout + run.stderr, run.stderr


@pytest.mark.parametrize("module", [crossalign, crossalign._products])
def test_examples_in_the_help(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "crates/python/README.md"])
def test_code_in_the_manual(page, tmp_path):
    code = "".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    assert "crossalign" in code
    code = code.replace("base_port=7401", f"base_port={free_ports(5)}")
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, timeout=200)
