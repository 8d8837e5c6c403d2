"""A real SLURM of one node and no accounting, which any user can start in a folder."""

import contextlib
import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

# The daemons are in sbin, which a plain user's PATH may lack.
_PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
_PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch")
# The node claims more cores and memory than it has, so that all of a test's jobs run at once.
# Nothing here needs root: SLURM finds a job's processes, and their memory, in /proc.
_CONFIG = """
ClusterName=tests
SlurmctldHost={host}({address})
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
MailProg=/bin/true
MpiDefault=none
TaskPlugin=task/none
ProctrackType=proctrack/linuxproc
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherParams=OverMemoryKill
JobAcctGatherFrequency=task=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=4000
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=60
ReturnToService=2
NodeName={host} NodeAddr={address} CPUs=16 RealMemory=64000
PartitionName=tests Nodes={host} Default=YES
"""


def obstacle():
    """Return why SLURM cannot be started here; nothing if it can."""
    if missing := [name for name in _PROGRAMS if not shutil.which(name, path=_PATH)]:
        return f"SLURM is not installed: there is no {', '.join(missing)}."
    # SLURM listens either everywhere or at the address of the machine's name.
    with contextlib.suppress(OSError):
        if ipaddress.ip_address(_own_address()).is_loopback:
            return ""
    return "This machine's name has no loopback address, so SLURM would listen on the network."


def wait_for(condition, seconds=300):
    """Return a condition's value once it is true."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "It did not happen."
        time.sleep(0.2)
    return value


class Cluster:
    """A running SLURM. A command reaches it if it has its ``environment``."""

    def __init__(self, config):
        outside = ("SLURM", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_")
        kept = {key: value for key, value in os.environ.items() if not key.startswith(outside)}
        self.environment = kept | {"SLURM_CONF": str(config)}

    def run(self, *command, check=True):
        """Return what one of SLURM's commands prints."""
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        assert not (check and done.returncode), done.stderr
        return done.stdout.strip()

    def show(self, job, field):
        """Return a field of a job, in squeue's notation."""
        return self.run("squeue", "--noheader", "--states=all", "--jobs", job, "--format", field)

    def queue(self):
        """Return the jobs that have not ended."""
        return self.run("squeue", "--noheader", "--array", "--format=%i").split()

    def clear(self):
        """End every job."""
        self.run("scancel", "--partition=tests")
        wait_for(lambda: not self.queue())


@contextlib.contextmanager
def running_cluster():
    """Start the daemons, and stop them and their jobs afterwards."""
    with contextlib.ExitStack() as stack:
        # A socket's path must be short, which pytest's folders are not.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm", dir="/tmp")))
        folder.chmod(0o755)  # munged insists that everyone can reach its socket.
        cluster = Cluster(_write_config(folder))
        stack.callback(_kill_leftovers, folder)

        def start(program, *arguments):
            log = stack.enter_context((folder / f"{program}.log").open("w"))
            command = [shutil.which(program, path=_PATH), *arguments]
            daemon = subprocess.Popen(
                command, env=cluster.environment, stdout=log, stderr=log, start_new_session=True
            )
            stack.callback(daemon.wait)
            stack.callback(daemon.kill)
            daemons[program] = daemon

        def is_up(condition):
            for program, daemon in daemons.items():
                assert daemon.poll() is None, (folder / f"{program}.log").read_text()
            return condition()

        def node_is_idle():
            return cluster.run("sinfo", "--noheader", "--format=%T", check=False) == "idle"

        daemons = {}
        (folder / "key").touch(mode=0o600)
        (folder / "key").write_bytes(os.urandom(128))
        files = [f"--{name}-file={folder / name}" for name in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={folder / 'munge'}", *files)
        wait_for(lambda: is_up((folder / "munge").exists))
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: is_up(node_is_idle))
        yield cluster


def _own_address():
    return socket.gethostbyname(socket.gethostname())


def _write_config(folder):
    address = _own_address()
    with socket.create_server((address, 0)) as one, socket.create_server((address, 0)) as other:
        ports = {"controller_port": one.getsockname()[1], "node_port": other.getsockname()[1]}
    for name in ("state", "spool"):
        (folder / name).mkdir()
    host, user = socket.gethostname().split(".")[0], getpass.getuser()
    config = folder / "slurm.conf"
    config.write_text(_CONFIG.format(host=host, address=address, user=user, folder=folder, **ports))
    return config


def _kill_leftovers(folder):
    """A job's processes outlive the daemons. They are known by this cluster's own config."""
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get("SLURM_CONF") == str(folder / "slurm.conf"):
                process.kill()
