"""The installer, always against a scratch root."""

import os
import shlex
import stat
import subprocess
from pathlib import Path

import pytest

from tests.systemd.files import SYSTEMD, needs, unit_settings
from vitald.config import load_config

pytestmark = [needs("systemd-sysusers"), needs("systemctl")]

INSTALLER = SYSTEMD / "install.sh"
# Stands in for Python, so that nothing is downloaded. It notes what it was asked.
FAKE_PYTHON = """
echo "$*" >> "$CALLS"
case "$*" in
"-m venv --clear "*) rm -rf "$4"; mkdir -p "$4/bin"; cp "$0" "$4/bin/python" ;;
*"pip install"*) [ -z "$PIP_FAILS" ] && cp "$0" "${0%/*}/vitald" ;;
-c*) [ -z "$TOO_OLD" ] ;;
esac
"""
TEMPLATE_0_1 = Path(__file__).with_name("template_0_1.yaml").read_text()
PATH_LINE, LIMIT_LINE = "  path: /var/lib/vitald/history.db\n", "  max_age_days: 90\n"
LIVE_COMMANDS = ("apt-get", "udevadm", "chown", "runuser", "journalctl")


class Scratch:
    def __init__(self, folder):
        self.root = folder / "a root"
        self._programs = folder / "bin"
        self._programs.mkdir()
        self._calls = folder / "calls"
        self.fake("python3", FAKE_PYTHON)
        for name in LIVE_COMMANDS:
            self.fake(name, f'echo "{name} must not run under --root" >&2; exit 1')

    def fake(self, name, script):
        (self._programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (self._programs / name).chmod(0o755)

    def install(self, *arguments, **environment):
        self._calls.write_text("")
        path = f"{self._programs}{os.pathsep}{os.environ['PATH']}"
        return subprocess.run(
            [INSTALLER, "--root", self.root, *arguments],
            env={**os.environ, "PATH": path, "CALLS": str(self._calls), **environment},
            cwd=self._programs,
            capture_output=True,
            text=True,
            umask=0o077,
        )

    def installed(self, *arguments):
        done = self.install(*arguments)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def __truediv__(self, path):
        return self.root / path.lstrip("/")

    def calls(self):
        return self._calls.read_text()

    def contents(self):
        files = (path for path in self.root.rglob("*") if path.is_file())
        return {path: (path.read_bytes(), path.stat().st_mode) for path in files}


@pytest.fixture
def scratch(tmp_path):
    return Scratch(tmp_path)


def test_a_first_run_provides_all_that_the_unit_names(scratch):
    done = scratch.installed()
    unit = unit_settings()
    program, _, _, configuration = shlex.split(unit["ExecStart"][0])
    assert (scratch / "/usr/local/bin/vitald").samefile(scratch / program)
    assert (scratch / configuration).read_text() == (SYSTEMD / "vitald.yaml").read_text()
    modes = {
        "/opt/vitald": 0o755,
        configuration: 0o640,
        unit["LoadCredential"][0].split(":")[1]: 0o600,
        "/etc/systemd/system/vitald.service": 0o644,
        "/etc/udev/rules.d/70-vitald.rules": 0o644,
    }
    assert {path: stat.S_IMODE((scratch / path).stat().st_mode) for path in modes} == modes
    assert (scratch / "/etc/systemd/system/multi-user.target.wants/vitald.service").is_symlink()
    assert (scratch / "/etc/passwd").read_text().startswith(unit["User"][0] + ":")
    groups = [line.split(":") for line in (scratch / "/etc/group").read_text().splitlines()]
    joined = {name for name, _, _, members in groups if members == "vitald"}
    assert joined == set(unit["SupplementaryGroups"][0].split())
    assert "pip install --compile" in scratch.calls()
    assert "skipped: systemctl restart vitald.service" in done.stdout


def test_a_second_run_changes_nothing(scratch):
    scratch.installed()
    before = scratch.contents()
    scratch.installed()
    assert scratch.contents() == before


def test_an_upgrade_renews_our_files_and_keeps_the_owners(scratch):
    scratch.installed()
    owners = ("/etc/vitald/vitald.yaml", "/etc/vitald/mqtt_password", "/opt/vitald/added-package")
    for path in (*owners, "/etc/systemd/system/vitald.service", "/var/cache/vitald/old.nbi"):
        (scratch / path).write_text("earlier")
    scratch.installed("--extras=page,files")
    assert all((scratch / path).read_text() == "earlier" for path in owners)
    assert "ExecStart" in (scratch / "/etc/systemd/system/vitald.service").read_text()
    assert not (scratch / "/var/cache/vitald/old.nbi").exists()
    assert ".[page,files,visa]" in scratch.calls()


def test_a_link_to_a_configuration_on_an_absent_disk_is_kept(scratch):
    (scratch / "/etc/vitald").mkdir(parents=True)
    (scratch / "/etc/vitald/vitald.yaml").symlink_to(scratch / "/mnt/vitald.yaml")
    scratch.installed()
    assert (scratch / "/etc/vitald/vitald.yaml").is_symlink()


def test_an_environment_whose_python_is_gone_is_rebuilt(scratch):
    scratch.installed()
    (scratch / "/opt/vitald/bin/python").unlink()
    scratch.installed()
    assert "-m venv --clear" in scratch.calls()


def test_only_missing_system_packages_are_asked_for(scratch):
    scratch.fake("dpkg-query", 'case "$*" in *libportaudio2) exit 1 ;; *) printf installed ;; esac')
    assert "--no-install-recommends libportaudio2\n" in scratch.installed().stdout
    assert "apt-get" not in scratch.installed("--extras", "page").stdout


def test_a_failed_download_leaves_the_service_alone(scratch):
    done = scratch.install(PIP_FAILS="1")
    assert done.returncode == 1 and "pip failed" in done.stderr
    assert "systemctl" not in done.stdout and not (scratch / "/etc").exists()


@pytest.mark.parametrize(("kernel", "bits"), [("armv7l", 32), ("aarch64", 32)])
def test_a_32_bit_system_is_refused_whatever_its_kernel(scratch, kernel, bits):
    scratch.fake("uname", f"echo {kernel}")
    scratch.fake("getconf", f"echo {bits}")
    done = scratch.install()
    assert done.returncode == 1 and "64-bit Raspberry Pi OS" in done.stderr
    assert not scratch.root.exists()


@pytest.mark.parametrize(
    ("arguments", "environment", "message"),
    [
        (["--prefix", "x"], {}, "unknown argument --prefix"),
        (["--python"], {}, "--python needs a value"),
        (["--extras="], {}, "--extras needs a value"),
        (["--extras", "page spi"], {}, "names and commas"),
        ([], {"TOO_OLD": "1"}, "Python 3.11"),
    ],
)
def test_mistakes_are_named_before_anything_is_written(scratch, arguments, environment, message):
    done = scratch.install(*arguments, **environment)
    assert done.returncode == 1 and message in done.stderr
    assert not scratch.root.exists()


def test_an_upgrade_finds_the_history_of_0_1(scratch):
    earlier = scratch / "/var/lib/vitald/.local/state/vitald/history.db"
    earlier.parent.mkdir(parents=True)
    earlier.touch()
    scratch.installed()
    assert (scratch / "/var/lib/vitald/history.db").samefile(earlier)


@pytest.mark.parametrize(("left", "kept"), [("", False), (f"#{PATH_LINE}#{LIMIT_LINE}", True)])
def test_an_upgrade_keeps_the_history_off_if_its_lines_were_deleted(scratch, left, kept):
    (path := scratch / "/etc/vitald/vitald.yaml").parent.mkdir(parents=True)
    path.with_suffix(".yaml.example").write_text(TEMPLATE_0_1)
    path.write_text(TEMPLATE_0_1.replace(PATH_LINE + LIMIT_LINE, left))
    scratch.installed()
    assert bool(load_config(path).history) == kept


@pytest.mark.parametrize(
    ("stock", "edited", "days"),
    [
        ("", "", None),
        ("/var/lib/vitald/history.db", "/mnt/ssd/history.db", None),
        ("max_age_days: 90", "max_age_days: 900", 900),
        ("max_age_days: 90", "max_age_days: 90  # as agreed", 90),
        (f"history:\n{PATH_LINE}", "history:\n", 90),
        (f"history:\n{PATH_LINE}{LIMIT_LINE}", "", "off"),
    ],
)
def test_an_upgrade_from_0_1_keeps_every_night_unless_its_owner_chose_otherwise(
    scratch, stock, edited, days
):
    (path := scratch / "/etc/vitald/vitald.yaml").parent.mkdir(parents=True)
    path.with_suffix(".yaml.example").write_text(TEMPLATE_0_1)
    path.write_text(written := TEMPLATE_0_1.replace(stock, edited))
    path.chmod(0o640)
    scratch.installed()
    history = load_config(path).history
    assert (history.max_age_days if history else "off") == days
    assert path.read_text().startswith(written if days else written.replace(LIMIT_LINE, ""))
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


def test_a_limit_of_90_days_that_is_chosen_later_stays(scratch):
    scratch.installed()
    (path := scratch / "/etc/vitald/vitald.yaml").write_text(TEMPLATE_0_1)
    scratch.installed()
    assert path.read_text() == TEMPLATE_0_1
