"""A Myo's side of Thalmic's protocol, beneath bleak's own scanner and client."""

import asyncio
import struct
from dataclasses import dataclass, field

import bleak
import numpy as np
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection

SERVICES = {"0001": ["0401"], "0002": ["0402"], "0005": ["0105", "0205", "0305", "0405"]}


def uuid(short):
    return f"d506{short}-a904-deb9-4748-2c7f4a124842"


@dataclass
class Peripheral:
    emg: np.ndarray
    address: str = "C8:2F:84:E5:88:AF"
    name: str = "Ann's Myo"
    service: str = uuid("0001")
    lost_packets: tuple = ()
    drops_at: int | None = None
    sent: int = 0
    commands: list = field(default_factory=list)
    connected: bool = False


def install(monkeypatch, peripherals):
    class Scanner(BaseBleakScanner):
        def __init__(self, callback, service_uuids, *_, **__):
            super().__init__(callback, service_uuids)

        async def start(self):
            for band in peripherals:
                advert = AdvertisementData(band.name, {}, {}, [band.service], None, -60, ())
                self.create_or_update_device(band.address, band.address, band.name, band, advert)

        async def stop(self):
            pass

    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", lambda: (Scanner, "simulated"))
    monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (Client, "simulated"))


class Client(BaseBleakClient):
    mtu_size = 23
    pair = unpair = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = stop_notify = (
        None
    )

    def __init__(self, device, **options):
        super().__init__(device, **options)
        self.band, self.listeners, self.streaming = device.details, {}, None

    @property
    def is_connected(self):
        return self.band.connected

    async def connect(self, pair, **_):
        self.band.connected, self.services = True, BleakGATTServiceCollection()
        for short, members in SERVICES.items():
            self.services.add_service(service := BleakGATTService(None, int(short), uuid(short)))
            for member in members:
                self.services.add_characteristic(
                    BleakGATTCharacteristic(
                        None, int(member), uuid(member), [], lambda: 20, service
                    )
                )

    async def disconnect(self):
        self.band.connected = False

    async def start_notify(self, characteristic, callback, **_):
        self.listeners[characteristic.uuid[4:8]] = callback

    async def write_gatt_char(self, characteristic, data, response):
        assert characteristic.uuid == uuid("0401")
        self.band.commands.append(data.hex())
        if data[0] == 1 and self.streaming:
            self.streaming.cancel()
        if data[0] == 1 and data[2]:
            self.streaming = asyncio.create_task(self.stream())

    async def stream(self):
        band, loop = self.band, asyncio.get_running_loop()
        began = loop.time() - band.sent / 100
        while (packet := band.sent) < len(band.emg) // 2:
            band.sent += 1
            if packet == band.drops_at:
                band.connected = False
                return self._disconnected_callback()
            if packet % 2 == 0:
                await asyncio.sleep(began + packet / 100 - loop.time())
                motion = struct.pack("<10h", 16384, 0, 0, 0, 1024, -512, 2048, 9, 9, 9)
                self.listeners["0402"](bytearray(motion))
            if packet not in band.lost_packets:
                pair = band.emg[2 * packet : 2 * packet + 2].astype(np.int8)
                self.listeners[SERVICES["0005"][packet % 4]](bytearray(pair.tobytes()))
