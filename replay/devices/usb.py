"""Tells a USB board from its neighbours, whatever name its port is given when it is plugged in again."""

import os
from dataclasses import dataclass

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo


@dataclass(frozen=True)
class UsbBoard:
    """Known by its serial number, or else by its socket. Cheap adapters have no number, or all the same."""

    product: tuple[int | None, int | None]  # the maker's id and the model's
    serial_number: str | None
    location: str | None

    def __str__(self) -> str:
        if self.serial_number:
            return f"the board with serial number {self.serial_number}"
        return f"the board in USB socket {self.location}"

    @property
    def key(self) -> str:
        """The same from one day to the next."""
        return f"{self.product[0]}-{self.product[1]}-{self.serial_number or f'in-{self.location}'}"

    def port(self) -> str | None:
        """Where it is now, if it is plugged in and no other could be taken for it."""
        alike = [port for port in list_ports.comports() if (port.vid, port.pid) == self.product]
        if self.serial_number:
            alike = [port for port in alike if port.serial_number == self.serial_number]
        if len(alike) > 1 or not self.serial_number:
            alike = [port for port in alike if self.location and port.location == self.location]
        return alike[0].device if len(alike) == 1 else None


def board_on(name: str) -> UsbBoard | None:
    """None if the port's board cannot be told from another."""
    try:
        ports = [port for port in list_ports.comports() if port.vid is not None]
    except Exception:  # as when some other device is unplugged in the midst of the listing
        return None
    own = next((port for port in ports if same_port(port.device, name)), None)
    if own is None:
        return None
    shared = any(_make_and_number(port) == _make_and_number(own) for port in ports if port is not own)
    serial_number = None if shared or _is_placeholder(own.serial_number) else own.serial_number
    return (
        UsbBoard((own.vid, own.pid), serial_number, own.location) if serial_number or own.location else None
    )


def same_port(one: str, other: str) -> bool:
    """Also if one is a link to the other."""
    one, other = (os.path.normcase(os.path.realpath(name.removeprefix("\\\\.\\"))) for name in (one, other))
    return one == other


def _make_and_number(port: ListPortInfo) -> tuple[int | None, int | None, str | None]:
    return port.vid, port.pid, port.serial_number


def _is_placeholder(serial_number: str | None) -> bool:
    """Such as the 0001 that every unprogrammed CP2102 has."""
    return (serial_number or "").lstrip("0") in ("", "1")
