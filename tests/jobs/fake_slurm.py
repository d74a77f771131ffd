"""Stand-ins for SLURM's commands, which run an array's jobs on this machine.

The folder in FAKE_SLURM holds each job's state. A file `fate-N` there says what happens to task N, once it
has saved a checkpoint: `OUT_OF_MEMORY` or `PREEMPTED`.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

HOME = Path(os.environ["FAKE_SLURM"])


def sbatch(script):
    text = Path(script).read_text()
    if "--partition=absent" in text:
        sys.exit("sbatch: error: invalid partition specified: absent")
    number = 100 + len(list(HOME.glob("script-*")))
    (HOME / f"script-{number}").write_text(text)
    subprocess.Popen(
        [sys.executable, __file__, "run", str(number)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    print(f"Submitted batch job {number}")


def run(number):
    text = (HOME / f"script-{number}").read_text()
    folder, log = shlex.split(text.strip().splitlines()[-1])[-1], re.search(r"--error=(.*)", text)[1]
    for task in range(int(re.search(r"--array=0-(\d+)", text)[1]) + 1):
        job, fate = f"{number}_{task}", HOME / f"fate-{task}"
        ids = {"SLURM_JOB_ID": number, "SLURM_ARRAY_JOB_ID": number, "SLURM_ARRAY_TASK_ID": str(task)}
        command = [sys.executable, "-m", "submitit.core._submit", folder]
        requeued, state = HOME / f"requeued-{job}", "REQUEUED"
        while state == "REQUEUED":
            with Path(log.replace("%A", number).replace("%a", str(task))).open("a") as output:
                environment = os.environ | ids | {"SUBMITIT_EXECUTOR": "slurm"}
                process = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
                state = befall(process, fate, Path(folder).parents[1] / str(task)) if fate.exists() else None
                code = process.wait()
            if state == "PREEMPTED" and requeued.exists():
                state = "REQUEUED"
        (HOME / f"state-{job}").write_text(state or ("FAILED" if code else "COMPLETED"))


def befall(process, fate, job_folder):
    state = fate.read_text()
    fate.unlink()
    while process.poll() is None and not any(job_folder.glob("progress/*/[0-9].ckpt")):
        time.sleep(0.005)
    if state == "PREEMPTED":
        process.send_signal(signal.SIGTERM)
        time.sleep(0.5)
    process.send_signal(signal.SIGUSR2 if state == "PREEMPTED" else signal.SIGKILL)
    return state


def sacct(*_):
    print("JobID|State|NodeList")
    for path in HOME.glob("state-*"):
        print(f"{path.name[6:]}|{path.read_text()}|node")


def scontrol(_, job):
    (HOME / f"requeued-{job}").touch()


if __name__ == "__main__":
    {"sbatch": sbatch, "run": run, "sacct": sacct, "scontrol": scontrol}[sys.argv[1]](*sys.argv[2:])
