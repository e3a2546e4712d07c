"""The README's examples, the wheel, and the files that Spaces reads."""

import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
import torch
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from disc.models.presets import CHAT_MODEL, GPT2
from tests.support import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
PINS = dict(line.split("==") for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#")


def code_blocks(markdown, language):
    return re.findall(rf"```{language}\n(.*?)```", markdown, re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
@pytest.mark.slow
def test_python_examples_print_what_they_say(page, capsys):
    torch.manual_seed(0)
    blocks, names = (
        code_blocks((ROOT / page).read_text(encoding="utf-8"), "python"),
        {},
    )
    assert blocks
    for block in blocks:
        exec(block, names)
        promised = re.findall(r"^print\(.*\)  # (.*)$", block, re.MULTILINE)
        assert promised
        assert capsys.readouterr().out.splitlines()[-len(promised) :] == promised


@pytest.mark.slow
def test_the_wheel_runs_the_readmes_commands_from_another_folder(tmp_path):
    source, site, elsewhere = (tmp_path / name for name in ("source", "site", "elsewhere"))
    shutil.copytree(ROOT / "disc", source / "disc", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    [wheel] = (source / "dist").glob("disc_llm-*.whl")
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, wheel], check=True)

    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.*") if path.suffix != ".pyc"}

    assert files(site / "disc") == files(source / "disc")
    elsewhere.mkdir()
    [commands] = [block for block in code_blocks(README, "sh") if "disc keygen" in block]
    environment = os.environ | {"PYTHONPATH": str(site), "PATH": f"{site / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    assert "Message: Ada" in subprocess.check_output(["sh", "-ec", commands], cwd=elsewhere, env=environment, text=True)


def test_pins_cover_the_direct_dependencies_within_their_ranges():
    ranges = [
        Requirement(each) for each in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    ]
    assert {each.name for each in ranges} == set(PINS)
    assert all(PINS[each.name] in each.specifier for each in ranges)


def test_the_lock_holds_every_dependency_at_the_version_that_is_tested():
    def requirements(name):
        lines = (ROOT / name).read_text().splitlines()
        return [Requirement(line) for line in lines if not line.startswith("#")]

    locked = {canonicalize_name(each.name): each.specifier for each in requirements("constraints.txt")}
    wanted, seen = [*requirements("requirements.txt"), *requirements("requirements-dev.txt")], set()
    for each in wanted:
        assert metadata.version(each.name) in locked[canonicalize_name(each.name)], "Run `make lock`."
        if each.name not in seen:
            seen.add(each.name)
            needs = map(Requirement, metadata.requires(each.name) or ())
            wanted += [need for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]
    assert "anyio" in seen


def test_the_front_matter_suits_spaces():
    front = yaml.safe_load(README.split("---")[1])
    assert (front["sdk"], front["sdk_version"]) == ("gradio", PINS["gradio"])
    assert (ROOT / front["app_file"]).is_file()
    assert front["python_version"].startswith("3.12")
    assert [entry.split()[0] for entry in front["preload_from_hub"]] == [CHAT_MODEL, GPT2]
    assert len(front["short_description"]) <= 60


def test_links_in_the_manual_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#([^)]+)", page.read_text(encoding="utf-8")):
            titles = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in titles], page.name


def test_the_functions_that_the_method_names_for_the_paper_exist():
    section = (ROOT / "docs/method.md").read_text(encoding="utf-8").partition("## From the paper to the code")[2]
    named = re.findall(r"`(disc\.[\w.]+)`", section.partition("\n## ")[0])
    assert len(named) > 20
    assert all(map(pkgutil.resolve_name, named))
