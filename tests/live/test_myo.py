"""The Myo source against a simulated peripheral. No band has been tried."""

import bleak
import numpy as np
import pytest
from bleak.exc import BleakError

from myoflow import MyoflowError
from myoflow.live.devices import myo
from myoflow.live.sources import open_feed
from tests.live.simulated_myo import Peripheral, install
from tests.live.support import stretches_of

EMG = np.random.default_rng(0).integers(-128, 128, (120, 8))
KETTLE = Peripheral(EMG, "00:00:00:00:00:01", "Kettle", "0000180f-0000-1000-8000-00805f9b34fb")


@pytest.fixture
def in_range(monkeypatch):
    monkeypatch.setattr(myo, "SCAN_SECONDS", 0.01)
    monkeypatch.setattr(myo, "_SHORTEST_GAP_SECONDS", 60)  # the machine may be busy
    install(monkeypatch, peripherals := [KETTLE])
    return peripherals


@pytest.mark.parametrize(("settings", "mode"), [([], "02"), (["filter=off"], "03")])
def test_emg_acceleration_and_sleep(settings, mode, in_range):
    in_range.append(band := Peripheral(EMG))
    with open_feed("myo", None, settings, None, None) as feed:
        assert (feed.name, feed.rate, feed.channels) == ("myo:Ann's Myo", 200, 8)
        chunks = list(feed.lasting(0.6).chunks)
        assert band.commands == ["090101", f"0103{mode}0100"]
    assert np.array_equal(np.concatenate([chunk.emg for chunk in chunks]), EMG)
    assert chunks[-1].acc.tolist() == [[0.5, -0.25, 1]] * len(chunks[-1].emg)
    assert band.commands[2:] == ["0103000000", "090100"]
    assert not band.connected


def test_a_lost_packet_and_a_drop_each_start_a_stretch(in_range):
    in_range.append(Peripheral(EMG, lost_packets=(10,), drops_at=31))
    with open_feed("myo", None, [], None, None) as feed:
        in_range.insert(0, stranger := Peripheral(-EMG, "D1:00:00:00:00:02"))
        found = stretches_of(feed, 116)
    assert [part.tolist() for part in found] == [
        EMG[rows].tolist() for rows in (np.s_[:20], np.s_[22:62], np.s_[64:])
    ]
    assert not stranger.commands


def test_choosing_among_bands(in_range):
    def opened(source):
        with open_feed(source, None, [], None, None) as feed:
            return feed.name

    with pytest.raises(MyoflowError, match=r"not found\. Move it to wake it"):
        opened("myo")
    in_range += [Peripheral(EMG), Peripheral(EMG, "D1:00:00:00:00:02", "Bob")]
    assert myo.find_myos()[1:] == [("myo:D1:00:00:00:00:02", "Bob")]
    assert opened("myo:d1:00:00:00:00:02") == opened("myo:Bob") == "myo:Bob"
    with pytest.raises(MyoflowError, match=r"2 bands are in range.*myo:D1:00:00:00:00:02"):
        opened("myo")


def test_a_computer_with_no_bluetooth(monkeypatch):
    def no_adapter():
        raise BleakError("No Bluetooth adapters found.")

    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", no_adapter)
    with pytest.raises(MyoflowError, match=r"Bluetooth cannot be used \(No Bluetooth adapters"):
        myo.find_myos()
