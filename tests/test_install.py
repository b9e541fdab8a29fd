"""The product as a user installs it, run far from the checkout."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("limits", "instruments", "sequences", "reports", "station")
WHERE = f"for name in {PACKAGES}: print(__import__(name).__path__[0])"


def run(*command, cwd):
    clean = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(
        command, cwd=cwd, env=clean | {"PYTHONUTF8": "1"}, capture_output=True, encoding="utf-8", timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(folder):
    paths = (path for name in PACKAGES for path in (folder / name).rglob("*"))
    return {path.relative_to(folder) for path in paths if path.is_file() and "__pycache__" not in path.parts}


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree, so that changes not yet committed are tested too."""
    folder = tmp_path / "source"
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def wheel(source):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ".", cwd=source)
    return next(source.glob("*.whl"))


def git_url(source):
    git = shutil.which("git") or pytest.skip("needs git")
    settings = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Release"]):
        run(git, *settings, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_copy_is_whole_and_runs_the_demo(package, source, tmp_path):
    home, desk = tmp_path / "environment", tmp_path / "desk"
    desk.mkdir()
    venv.create(home, symlinks=os.name == "posix")
    scripts, library = (Path(sysconfig.get_path(name, "venv", {"base": home})) for name in ("scripts", "purelib"))
    python = shutil.which("python", path=scripts)
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", package(source), cwd=desk)
    # Lends the dependencies. The .pth files of such a folder are ignored, so the checkout stays hidden.
    (library / "dependencies.pth").write_text("\n".join(site.getsitepackages()), encoding="locale")

    assert files_in(library) == files_in(source)
    imported = run(python, "-c", WHERE, cwd=desk).splitlines()
    assert [Path(each).resolve() for each in imported] == [(library / name).resolve() for name in PACKAGES]

    shown = run(shutil.which("tripbench", path=scripts), "demo", cwd=desk)
    assert "Lot DEMO (simulated): REJECTED\n20 of 20 tested, 4 nonconforming" in shown
    assert "Check the label" not in shown
    assert {path.suffix for path in (desk / "tripbench-demo").iterdir()} >= {".db", ".xlsx", ".html"}
    assert "R5460N208AA" in (desk / "tripbench-demo" / "demo.html").read_text(encoding="utf-8")
