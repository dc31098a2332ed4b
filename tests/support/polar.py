"""A simulated Polar sensor for the stand-in BlueZ. It builds its packets with the types that parse them."""

from dataclasses import dataclass

import numpy as np

from support.bluez import BATTERY, BATTERY_LEVEL, Device
from vagus.sources.ble.polar import control
from vagus.sources.ble.polar.control import CHANNELS, FACTOR, RANGE, RATE, RESOLUTION, Reply, Request, Stream
from vagus.sources.ble.polar.frames import DELTA, Frame

EPOCH_NS = 599_616_000 * 10**9  # 2019, where an H10's clock starts.
BEAT_S = 0.8


def ecg(t):
    phase = t % BEAT_S
    return (1200 * np.exp(-(((phase - 0.3) / 0.015) ** 2)) + 250 * np.exp(-(((phase - 0.55) / 0.06) ** 2)))[:, None]


def ppg(t):
    return 400_000 + np.outer(np.sin(2 * np.pi * t / BEAT_S), [2000, 3000, 4000, 0]) - [0, 0, 0, 397_000]


def acc(t):
    """In milli-g. The first axis is a ramp of 10 a second, so a sample shows when it was taken."""
    return np.column_stack([10 * t, 0 * t, 1000 + 0 * t])


@dataclass
class Wave:
    """One stream of a simulated sensor: its signal, its settings and its true rate."""

    stream: Stream
    signal: object
    offers: dict
    true_hz: float
    per_frame: int
    frame_type: int = 0
    factor: float | None = None

    def frame(self, index, shift_s=0):
        t = (index * self.per_frame + np.arange(self.per_frame)) / self.true_hz
        scale = 1000 * self.factor if self.stream == Stream.ACC and self.factor else 1
        rows = np.round(self.signal(t) / scale).astype(np.int64)
        return Frame.of_samples(self.stream, EPOCH_NS + round((t[-1] + shift_s) * 1e9), self.frame_type, rows, [2])

    def end_s(self, index):
        return ((index + 1) * self.per_frame - 1) / self.true_hz


H10 = (
    Wave(Stream.ECG, ecg, {RATE: [130], RESOLUTION: [14]}, 128.4, 73),
    Wave(Stream.ACC, acc, {RATE: [25, 50, 100, 200], RESOLUTION: [16], RANGE: [2, 4, 8]}, 51.1, 36, 1),
)
VERITY = (
    Wave(Stream.PPG, ppg, {RATE: [135], RESOLUTION: [22], CHANNELS: [4]}, 55.2, 42, DELTA, 1.0),
    Wave(Stream.ACC, acc, {RATE: [52], RESOLUTION: [16], RANGE: [8], CHANNELS: [3]}, 52.6, 60, DELTA, 1 / 4096),
)


def schedule(waves, seconds):
    """The time, wave and index of each frame, in the order of sending."""
    frames = [(wave.end_s(i), wave, i) for wave in waves for i in range(int(seconds * wave.true_hz / wave.per_frame))]
    return sorted(frames, key=lambda entry: entry[0])


class PolarDevice(Device):
    """A simulated Polar sensor.

    Once the `expected` streams run, it sends `seconds` of them, faster than they would come.
    """

    def __init__(self, address, waves, seconds=10):
        super().__init__(address, "Polar H10 0001" if waves is H10 else "Polar Sense 0001")
        self.waves, self.seconds = {wave.stream: wave for wave in waves}, seconds
        features = control.encode_features([*self.waves, *[Stream.PPI] * (waves is VERITY)])
        self.control = self.offer(control.SERVICE, control.CONTROL, value=features, on_write=self._handle_request)
        self.data = self.offer(control.SERVICE, control.DATA)
        self.battery = self.offer(BATTERY, BATTERY_LEVEL, value=bytes([80]))
        self.running = {}  # The settings of each stream. They outlast a link, as a real H10's do.
        self.refusals = {}  # A status for each stream.
        self.drops_at_start = self.mute = False
        self.expected = len(waves)  # The streams to wait for.
        self.tamper = lambda wave, index: wave.frame(index)  # `None` loses the frame.
        self._due = []

    def tick(self):
        batch, self._due = self._due[:8], self._due[8:]
        frames = [self.tamper(wave, index) for _, wave, index in batch if wave.stream in self.running]
        self.data.send(*(frame.encode() for frame in frames if frame))

    def _handle_request(self, packet):
        request = Request.decode(packet)
        if request.operation == control.START and self.drops_at_start:
            self.control.send(None)
        elif not self.mute:
            status, settings = self._answer(request, self.waves.get(request.stream))
            parameters = control.encode_settings(settings)
            if len(parameters) > 12:
                self.control.send(Reply(request.operation, request.stream, status, parameters[:12], True).encode())
                parameters = parameters[12:]
            self.control.send(Reply(request.operation, request.stream, status, parameters).encode())

    def _answer(self, request, wave):
        offers = wave.offers if wave else {}
        if request.operation == control.LIST:
            return 0, offers
        if request.operation == control.STOP:
            return control.ALREADY_IN_STATE * (self.running.pop(request.stream, None) is None), {}
        if request.stream in self.running:
            return control.ALREADY_IN_STATE, {}
        if request.settings.keys() != offers.keys() or any(v not in offers[k] for k, (v,) in request.settings.items()):
            return 5, {}
        if not (status := self.refusals.get(request.stream, 0)):
            self.running[request.stream] = request.settings
        if len(self.running) == self.expected:
            self.data.outbox.clear()
            self._due = schedule(self.waves.values(), self.seconds)
        return status, {FACTOR: [wave.factor]} if wave and wave.factor else {}
