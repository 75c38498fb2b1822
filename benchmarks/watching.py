"""Following `twin sim` at 1 kHz over OPC UA: the share of a core, and how old the stock and its deviation are."""

import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks import programs
from benchmarks.timing import TWIN
from controllers.feeds import LinkFeed
from controllers.links import link_to
from controllers.links.link import LinkOptions
from twin.job import Options, load_job
from twin.watch import Subject, Watch

SECONDS = 30


def until(condition):
    while not condition():
        time.sleep(0.05)


def measure(job, url):
    """A sample's age counts from its own stamp, so it includes the protocol's delay."""
    watch = Watch(LinkFeed(link_to(url, LinkOptions())), Subject(job.program.machine, job), live=True)
    thread = threading.Thread(target=watch.run)
    thread.start()
    until(lambda: watch.snapshot.cut_to_s and watch.snapshot.forecast)
    time.sleep(2)
    cpu, started, ages = time.process_time(), time.perf_counter(), []
    while time.perf_counter() < started + SECONDS:
        ages.append(time.time() - watch.snapshot.cut_to_s)
        time.sleep(0.0137)
    share = (time.process_time() - cpu) / (time.perf_counter() - started)
    watch.stop()
    thread.join()
    return share, np.array(ages)


def main():
    with tempfile.TemporaryDirectory() as folder:
        (path, *options), _ = programs.waves(Path(folder, "waves.nc"), 50)
        job = load_job(path, Options(machine="trunnion-ac", tools=("ball:6",), stock=options[-1]))
        command = [TWIN, "sim", path, *options[:4], "--opcua", "0", "--rate", "1000"]
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as sim:
            try:
                share, ages = measure(job, sim.stdout.readline().strip())
            finally:
                sim.terminate()
    print(f"  1 kHz, with picture and zones: {share:.1%} of a core")
    print(
        f"  stock and deviation are {1000 * ages.mean():.0f} ms old on average, and {1000 * ages.max():.0f} ms at worst"
    )
