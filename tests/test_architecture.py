import ast
import subprocess
import sys
import zipfile

import pytest

from tests.support import QUICK, ROOT, SMALL_DEMO

LAYERS = [
    {"core"},
    {"electrodes"},
    {"formats"},
    {"datasets"},
    {"features"},
    {"splits", "simulation"},
    {"tasks"},
    {"models"},
    {"augmentations", "audits"},
    {"training"},
    {"runs"},
    {"comparison"},
    {"report"},
    {"runner"},
    {"config", "prediction"},
    {"studies"},
    {"api"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]


def imports():
    """Yield (part of the package, module that it imports), including imports inside functions."""
    for file in (ROOT / "eegbench").rglob("*.py"):
        part = file.relative_to(ROOT / "eegbench").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((part, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((part, f"{node.module}.{alias.name}") for alias in node.names)


def test_imports_point_one_way():
    height = {part: level for level, parts in enumerate(LAYERS) for part in parts}
    for part, module in imports():
        package, used, *_ = [*module.split("."), "__init__"]
        assert package != "eegbench" or used == part or height[used] < height[part], f"{part} imports {module}"


def test_only_public_modules_lie_loose():
    assert {file.stem for file in (ROOT / "eegbench").glob("*.py")} == {"__init__", "__main__", "api", "augmentations"}


def test_hydra_stays_at_the_edge():
    assert {part for part, module in imports() if module.startswith(("hydra", "omegaconf"))} == {"cli", "config"}


def test_the_source_uses_no_mock():
    assert [part for part, module in imports() if module.startswith("unittest")] == []


def is_packed(node):
    """Whether it multiplies text or a list by a truth value, or makes several assignments at once."""
    if isinstance(node, ast.Assign):
        return isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    is_truth = isinstance(node.right, ast.Compare | ast.BoolOp) or ast.unparse(node.right).startswith(("bool(", "not "))
    return is_truth and ast.unparse(node.left).startswith(("[", "'", '"', "f'", 'f"'))


@pytest.mark.parametrize("code", ["a, b = 1, 2", "'s' * (n > 1)", "[x] * bool(x)", "f'{x}' * (not x)"])
def test_packed_code_is_recognised(code):
    assert any(map(is_packed, ast.walk(ast.parse(code))))


def test_the_source_is_not_packed():
    files = {file: ast.parse(file.read_bytes()) for file in (ROOT / "eegbench").rglob("*.py")}
    assert [f"{file}:{node.lineno}" for file, tree in files.items() for node in filter(is_packed, ast.walk(tree))] == []


def test_the_wheel_runs_from_another_folder_with_its_own_configs(tmp_path, outputs):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        files = "py.typed", "report/papers/tables.yaml", "report/papers/references.yaml", "report/page.html"
        assert {f"eegbench/{name}" for name in files} <= set(wheel.namelist())
        wheel.extractall("site")
    code = (
        "import sys; sys.path.insert(0, 'site'); from eegbench.cli.main import main;"
        "from eegbench.config import compose;"
        "assert compose.CONF.parts[-3:] == ('site', 'eegbench', 'conf'); sys.exit(main())"
    )
    words = [sys.executable, "-c", code, *QUICK, *SMALL_DEMO, f"output_dir={outputs}"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Accuracy" in done.stdout
