"""Whole monitors: real LSL outlets, `halfwave monitor`, Mosquitto and an ordinary subscriber.

Latency runs from pushing the sample that completes a second to receiving the RSI frame or the
alarm that this second decided. The senders, broker and subscriber share the machine.
"""

import argparse
import json
import os
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil

from benchmarks.ward_eeg import ward_eeg
from dsp.arrays import HOP, SFREQ, Samples

os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "tests" / "lsl_loopback.cfg")

_HOPS_A_SECOND = SFREQ // HOP
_SETTLING_S = 15


class Sender:
    """One bed's outlet, and when each second's last hop was pushed."""

    def __init__(self, number: int, labels: tuple[str, ...], samples: Samples) -> None:
        import pylsl

        self.bed = f"bed{number}"
        self.name = f"bench-{os.getpid()}-{number}"
        info = pylsl.StreamInfo(self.name, "EEG", len(labels), SFREQ, "float32", self.name)
        info.set_channel_labels(list(labels))
        info.set_channel_units("microvolts")
        self.outlet = pylsl.StreamOutlet(info)
        self.pushed_at: dict[float, float] = {}
        self._hops = samples.reshape(-1, HOP, len(labels))
        self._first = (150 + 41 * number) * _HOPS_A_SECOND
        self._count = 0

    def push(self) -> None:
        """Send the next hop. As from a running amplifier, the first goes once the bed listens."""
        if self._count or self.outlet.have_consumers():
            self._count += 1
            if self._count % _HOPS_A_SECOND == 0:
                self.pushed_at[self._count // _HOPS_A_SECOND] = time.perf_counter()
            self.outlet.push_chunk(self._hops[(self._first + self._count) % len(self._hops)])


def play(senders: list[Sender], seconds: float, speed: float) -> None:
    """Push in turn, evenly spread over each hop."""
    due = time.perf_counter()
    for _ in range(int(seconds * speed * _HOPS_A_SECOND)):
        for sender in senders:
            due += 1 / _HOPS_A_SECOND / speed / len(senders)
            time.sleep(max(0, due - time.perf_counter()))
            sender.push()


def run(beds: int, processes: int, seconds: float, speed: float, in_step: bool = False) -> float:
    """Run one ward, print its figures, and return the worst p99 in ms."""
    from tests.mosquitto import Mosquitto, Subscriber, wait_until
    from tests.product import running

    labels, samples = ward_eeg()
    samples = samples.astype(np.float32)
    senders = [Sender(number, labels, samples) for number in range(beds)]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder))
        heard = stack.enter_context(Subscriber(broker.port))
        monitors = []
        for number in range(processes):
            config = folder / f"ward{number}.toml"
            tables = [f'[[beds]]\nid="{s.bed}"\nlsl="{s.name}"\n' for s in senders]
            config.write_text("[analysis.deep]\nlive=true\n" + "".join(tables[number::processes]))
            arguments = "monitor", "--config", config, "--mqtt", broker.url, "--state-dir", folder
            monitors.append(psutil.Process(stack.enter_context(running(*arguments)).pid))
        if in_step:
            wait_until(lambda: all(sender.outlet.have_consumers() for sender in senders))
        play(senders, _SETTLING_S, speed)
        skip, cpu_s = len(heard.received), -_cpu_s(monitors)
        play(senders, seconds, speed)
        cpu_s += _cpu_s(monitors)
        memory_mb = sum(monitor.memory_info().rss for monitor in monitors) / 1e6
        received = heard.received[skip:]
        dropped = sum(heard.messages(f"{s.bed}/status")[-1]["dropped"] for s in senders)
    print(f"{beds} beds in {processes} process(es), {seconds:g} s at {speed:g} times real time")
    p99_ms = _report(received, {sender.bed: sender for sender in senders})
    kilobytes = sum(len(message.payload) for message in received) / 1000
    bed_s = beds * seconds * speed
    print(
        f"  {cpu_s / seconds:.2%} of a core, {memory_mb:.0f} MB, {dropped} dropped; a bed sends "
        f"{len(received) / bed_s:.1f} messages and {kilobytes / bed_s:.1f} kB a second",
        flush=True,
    )
    return p99_ms


def _cpu_s(monitors: list[psutil.Process]) -> float:
    return sum(sum(monitor.cpu_times()[:2]) for monitor in monitors)


def _report(received: list[Any], senders: dict[str, Sender]) -> float:
    latencies_ms: dict[str, list[float]] = {"rsi": [], "alarm": []}
    technical = set()
    for message in received:
        if (topic := message.topic.rsplit("/", 1)[1]) not in latencies_ms:
            continue
        fields = json.loads(message.payload)
        if fields.get("category") == "technical" and fields["state"] == "active":
            technical.add(fields["kind"])
        elif pushed_at := senders[fields["bed"]].pushed_at.get(fields["time_s"]):
            latencies_ms[topic].append(1000 * (message.arrived - pushed_at))
    for topic, values in latencies_ms.items():
        if values:
            p50, p99, most = np.percentile(values, [50, 99, 100])
            print(f"  {topic}: p50 {p50:.1f}, p99 {p99:.1f}, most {most:.1f} ms of {len(values)}")
    print(f"  technical alarms: {', '.join(sorted(technical)) or 'none'}")
    return max((float(np.percentile(v, 99)) for v in latencies_ms.values() if v), default=np.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--beds", type=int, nargs="+", help="ward sizes, in place of the usual runs"
    )
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--in-step", action="store_true", help="all streams begin together")
    options = parser.parse_args()
    if options.beds is None:
        run(1, 1, options.seconds / 4, 1)
        run(1, 1, options.seconds / 2, 20)  # enough frames and alarms for a percentile
        run(32, 1, options.seconds, 1)
        run(32, 2, options.seconds / 2, 1)
        for beds in range(40, 129, 8):  # until it breaks
            if run(beds, 1, options.seconds / 2, 1) > 1000 / _HOPS_A_SECOND:
                break
    for beds in options.beds or []:
        run(beds, options.processes, options.seconds, 1, options.in_step)


if __name__ == "__main__":
    main()
