"""Installing outside the checkout, and the files that set Carebound up."""

import ast
import json
import os
import shutil
import subprocess
import sys
import time
import tomllib
import zipfile
from importlib.metadata import requires
from pathlib import Path

import httpx
import psutil
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from carebound.tables.limits import MAX_EXTRACT_MB
from tests.browser.driving import ROOT, free_port

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Only what the image is built from, so these tests also show that .dockerignore lets enough through."""
    folder = tmp_path_factory.mktemp("source")
    for line in (ROOT / ".dockerignore").read_text().splitlines():
        for path in ROOT.glob(line[1:]) if line.startswith("!") else ():
            (target := folder / path.relative_to(ROOT)).parent.mkdir(exist_ok=True)
            (shutil.copytree if path.is_dir() else shutil.copy)(path, target)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    site = tmp_path_factory.mktemp("installed") / "site-packages"
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, wheel)
    return site


@pytest.fixture
def elsewhere(installed, tmp_path):
    """Options for a process in a user's folder, whose own modules have the names of our packages."""
    for name in ("models", "engine", "pages", "app"):
        (tmp_path / f"{name}.py").write_text(f"raise SystemExit('the user\\'s {name}.py was imported')")
    return {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{installed}"}}


def test_the_wheel_claims_one_name_and_carries_no_caches(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.split("/")[0].split("-")[0] for name in names} == {"carebound"}
    assert not [name for name in names if "__pycache__" in name]
    assert {"carebound/_app/.streamlit/config.toml", "carebound/_app/pages/assets/logo.svg"} <= set(names)


def test_a_git_address_installs_the_same_files(source, installed, tmp_path):
    clone = shutil.copytree(source, tmp_path / "clone", ignore=shutil.ignore_patterns("__pycache__"))
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*git, *step, cwd=clone)
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", tmp_path / "site", f"git+{clone.as_uri()}")

    def files(site):
        paths = [path for path in (site / "carebound").rglob("*.*") if "__pycache__" not in path.parts]
        return {path.relative_to(site): path.read_bytes() for path in paths if path.is_file()}

    assert files(tmp_path / "site") == files(installed) != {}


def test_the_installed_command_runs_a_study_beside_a_users_own_models_py(installed, elsewhere):
    printed = run(installed / "bin" / "carebound", "run", "hcv", "--budget", "2000", "--json", **elsewhere)
    assert json.loads(printed)["plans"]


def test_the_installed_pages_draw_with_our_theme_and_leave_the_path_alone(installed, elsewhere):
    script = """
import sys
from streamlit import config
from streamlit.testing.v1 import AppTest
path = list(sys.path)
from carebound import server
server.configure("127.0.0.1", 8501, "")
page = AppTest.from_file(str(server.APP_FILE.parent / "pages" / "_shell.py"), default_timeout=120).run()
assert not page.exception and page.button, page.exception
assert sys.path == path and not {"models", "engine", "pages"} & set(sys.modules)
print(server.APP_FILE, config.get_option("theme.primaryColor"), config.get_option("server.maxUploadSize"))
"""
    app, colour, upload = run(sys.executable, "-c", script, **elsewhere).split()
    assert Path(app).is_relative_to(installed)
    assert colour == tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())["theme"]["primaryColor"]
    assert int(upload) == MAX_EXTRACT_MB


@pytest.mark.parametrize("way", ["installed", "streamlit"])
def test_the_server_starts_from_any_folder_on_loopback_only(way, installed, elsewhere, tmp_path):
    port, log = free_port(), tmp_path / "log"
    command = [installed / "bin" / "carebound", "--port", str(port)]
    if way == "streamlit":
        command = [sys.executable, "-P", "-m", "streamlit", "run", ROOT / "app.py", f"--server.port={port}"]
        del elsewhere["env"]
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, **elsewhere) as server,
    ):
        try:
            while "Carebound is at" not in log.read_text():
                assert server.poll() is None, log.read_text()
                time.sleep(0.2)
            assert httpx.get(f"http://127.0.0.1:{port}/studies", trust_env=False, timeout=60).is_success
            assert {it.laddr.ip for it in psutil.Process(server.pid).net_connections()} == {"127.0.0.1"}
            children = psutil.Process(server.pid).children(recursive=True)
        finally:
            server.terminate()
    assert "no sign-in" in log.read_text() and "Traceback" not in log.read_text()
    assert children and not psutil.wait_procs(children, timeout=30)[1]
    assert way == "streamlit" or server.returncode == 0


def pins(*files):
    lines = [line for file in files for line in (ROOT / file).read_text().splitlines()]
    found = [Requirement(line) for line in lines if line and line[0] not in "#-"]
    return {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in found}


@pytest.mark.parametrize(
    ("files", "needed"),
    [
        (["requirements.txt"], PROJECT["dependencies"]),
        (
            ["requirements.txt", "requirements-extras.txt"],
            [line for extra in PROJECT["optional-dependencies"].values() for line in extra],
        ),
    ],
)
def test_everything_needed_is_pinned_within_its_range(files, needed):
    pinned = pins(*files)
    indirect = [line for name in pinned if name != "colorama" for line in requires(name) or []]
    for need in map(Requirement, needed + indirect):
        if need.marker is None or need.marker.evaluate({"extra": ""}):
            assert pinned[canonicalize_name(need.name)] in need.specifier


def test_the_product_imports_only_declared_packages():
    declared = PROJECT["dependencies"] + [
        line for extra in PROJECT["optional-dependencies"].values() for line in extra
    ]
    modules = {Requirement(line).name.replace("python-docx", "docx") for line in declared}
    known = {name.replace("-", "_") for name in modules} | set(sys.stdlib_module_names)
    ours = {"carebound", "engine", "models", "pages"}
    imported = set()
    for path in (path for folder in ours for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [it.name for it in node.names]
                imported |= {name.split(".")[0] for name in names}
    assert imported - known == ours
