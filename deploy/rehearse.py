"""Tests the Dockerfile where there is no Docker engine: sudo python3.12 deploy/rehearse.py NEW_FOLDER

The base image is stood in for by a minimal Debian (from debootstrap) with a copy of this Python. The
Dockerfile's own steps run in it. Then its command runs as its user, on a read-only root, with no network.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
LIBRARIES = "libbz2-1.0,libexpat1,libffi8,liblzma5,libreadline8,libsqlite3-0,libssl3,netbase"


def call(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


class Image:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.environment = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "LANG": "C.UTF-8"}
        self.settings = {"WORKDIR": "/", "USER": "0:0"}

    def inside(self, path: str) -> Path:
        return self.root / os.path.join(self.settings["WORKDIR"], path).lstrip("/")  # noqa: PTH118

    def command(self, *words: str) -> list[str]:
        variables = [f"{name}={value}" for name, value in self.environment.items()]
        entering = ["chroot", f"--userspec={self.settings['USER']}", str(self.root)]
        return [*entering, "/usr/bin/env", "-i", "-C", self.settings["WORKDIR"], *variables, *words]

    def make_base(self) -> None:
        call("debootstrap", "--variant=minbase", f"--include={LIBRARIES}", "bookworm", self.root)
        unwanted = shutil.ignore_patterns("site-packages", "test")
        shutil.copytree(sys.base_prefix, self.inside("/usr/local"), ignore=unwanted, dirs_exist_ok=True)
        call(*self.command("sh", "-c", "ldconfig && python -m ensurepip"))
        wanted = ["hatchling", "-r", SOURCE / "requirements-extras.txt"]
        call(sys.executable, "-m", "pip", "download", "-d", self.inside("/wheels"), *wanted)

    def build(self) -> None:
        steps = re.findall(r"^([A-Z]+) (.*)", (SOURCE / "Dockerfile").read_text().replace("\\\n", ""), re.M)
        for step, text in steps:
            print(step, text[:70], flush=True)
            if step == "ENV":
                self.environment |= dict(pair.split("=", 1) for pair in text.split())
            elif step == "RUN":
                call(*self.command("PIP_NO_INDEX=1", "PIP_FIND_LINKS=/wheels", "sh", "-c", text))
            elif step == "COPY":
                self.copy(*text.split())
            else:
                self.settings[step] = text
        shutil.rmtree(self.inside("/wheels"))

    def copy(self, *names: str) -> None:
        allowed = re.findall(r"^!(.*)", (SOURCE / ".dockerignore").read_text(), re.M)
        for pattern in allowed if names[0] == "." else names[:-1]:
            for found in SOURCE.glob(pattern):
                for path in found.rglob("*") if found.is_dir() else [found]:
                    if path.is_file() and "__pycache__" not in path.parts:
                        target = self.inside(names[-1]) / path.relative_to(SOURCE)
                        target.parent.mkdir(parents=True, exist_ok=True)
                        shutil.copy(path, target)

    def isolate(self) -> None:
        """From here on this process has mounts of its own, and no network but loopback."""
        os.unshare(os.CLONE_NEWNS | os.CLONE_NEWNET)
        call("ip", "link", "set", "lo", "up")
        call("mount", "--make-rprivate", "/")
        for folder in (self.root, self.inside(self.settings["VOLUME"])):
            call("mount", "--bind", folder, folder)
        for kind, folder in (("proc", "/proc"), ("tmpfs", "/tmp"), ("tmpfs", "/dev/shm")):
            call("mount", "-t", kind, kind, self.inside(folder))
        call("mount", "-o", "remount,bind,ro", self.root)

    def try_out(self) -> None:
        entry, default = (json.loads(self.settings[step]) for step in ("ENTRYPOINT", "CMD"))
        health = self.command(*json.loads(self.settings["HEALTHCHECK"].partition("CMD")[2]))
        assert subprocess.call(health, stderr=subprocess.DEVNULL), "healthy before the start"
        assert subprocess.call(self.command("touch", "/var/tmp/a"), stderr=subprocess.DEVNULL), "writable"
        started = self.command("CAREBOUND_ACCESS=token", *entry, *default, "--host", "127.0.0.1")
        with subprocess.Popen(started) as server:
            try:
                while subprocess.call(health, stderr=subprocess.DEVNULL):
                    assert server.poll() is None, "the server did not start"
                    time.sleep(1)
                call(*self.command(*entry, "run", "ultrasound", "--budget", "3000"))
                call(*self.command(*entry, "backup", "-"))
            finally:
                server.terminate()
        assert server.returncode == 0, "the stop was not clean"
        # A process that has ended has no command line, though it is listed until it is reaped.
        users = [it.parent.stat().st_uid for it in Path("/proc").glob("[0-9]*/cmdline") if it.read_bytes()]
        assert int(self.settings["USER"].split(":")[0]) not in users, "a process was left behind"
        shipped, used = (
            len(list(self.inside(it).rglob("*.nbc"))) for it in ("/opt/kernels", "/data/kernels")
        )
        assert 0 < shipped == used, "kernels were compiled again"
        print(f"Healthy, ran a study on the image's {shipped} compiled functions, and stopped cleanly.")


if __name__ == "__main__":
    image = Image(Path(sys.argv[1]).resolve())
    image.root.mkdir()
    image.make_base()
    image.build()
    image.isolate()
    image.try_out()
